import { first, type Sql } from "../sql/sql.ts";
import { Approvals } from "./approvals.ts";
import { RESUME_TOPIC, type RunKey } from "./requests.ts";

/** A run that has been resumed this often with no new step is given up. */
const MAX_STALLS = 5;

/** The comparison with '' keeps the planner on the index that leaves out parked runs, of which there may be many. */
const IS_ORPHAN = "state = 'running' AND parked = 0 AND server_id >= '' AND server_id NOT IN (SELECT id FROM servers)";
const CAN_GO_ON = `durable = 1 AND cancel_requested = 0 AND stalls < ${MAX_STALLS}`;
/** A post that is queued in its conversation stays where it is, and is not resumed only to wait. */
const HAS_ITS_TURN = `(conversation_id = 0 OR NOT EXISTS (SELECT 1 FROM requests AS earlier
  WHERE earlier.state = 'running' AND earlier.conversation_id = requests.conversation_id AND earlier.id < requests.id))`;

const TO_CLOSE = `FROM requests WHERE ${IS_ORPHAN} AND NOT (${CAN_GO_ON})`;
const TO_RESUME = `FROM requests WHERE ${IS_ORPHAN} AND ${CAN_GO_ON} AND ${HAS_ITS_TURN}`;
const KEY_COLUMNS = "id, request_id, tenant_id, conversation_id";

/** One server's go at a run. */
export interface RunAttempt extends RunKey {
  /** Counts from 1. */
  attempt: number;
  /** How many changes its conversation's history has had from it. */
  history_writes: number;
}

/** The open runs that no server holds: those to close, and the durable ones to resume. */
export class Orphans {
  constructor(private sql: Sql) {}

  async anyToClose(): Promise<boolean> {
    return await this.#count(TO_CLOSE) > 0;
  }

  async anyToResume(): Promise<boolean> {
    return await this.#count(TO_RESUME) > 0;
  }

  /** With a LIMIT instead, PostgreSQL would bet on an early match and read the whole table. */
  async #count(runs: string): Promise<number> {
    return (await first<{ found: number }>(this.sql, `SELECT count(*) AS found ${runs}`))!.found;
  }

  /** Inside a transaction: takes some runs to close, which no other server will then take. */
  async takeToClose(limit: number): Promise<(RunKey & { started_at: number })[]> {
    // One server at a time, so that a conversation's queued posts enter it in their order.
    await this.sql.lock("orphans");
    return this.sql.all(
      `SELECT ${KEY_COLUMNS}, started_at ${TO_CLOSE} ORDER BY conversation_id + 0, id LIMIT ?
       ${this.sql.dialect.skipLocked}`,
      [limit],
    );
  }

  /** Gives some of the oldest runs that can go on to a server. */
  takeToResume(serverId: string, limit: number): Promise<RunAttempt[]> {
    return this.sql.all(
      `WITH taken AS MATERIALIZED (SELECT id ${TO_RESUME} ORDER BY id + 0 LIMIT ? ${this.sql.dialect.skipLocked})
       UPDATE requests SET server_id = ?, attempt = attempt + 1, stalls = stalls + 1 WHERE id IN (SELECT id FROM taken)
       RETURNING ${KEY_COLUMNS}, attempt, history_writes`,
      [limit, serverId],
    );
  }

  /** Marks a run that was stored but never started for closing. False if there is no such run. */
  async disown(requestId: string): Promise<boolean> {
    const text = `UPDATE requests SET server_id = '', stalls = ${MAX_STALLS} WHERE request_id = ? AND attempt = 1`;
    return await this.sql.run(text, [requestId]) > 0;
  }

  /**
   * Ends an attempt and leaves the run to any server. One that can do nothing until one of its `awaited` approvals is
   * answered is parked, unless that has happened meanwhile. Safe to repeat; false if the server did not hold it.
   */
  release(run: RunAttempt, serverId: string, awaited = 0): Promise<boolean> {
    return this.sql.transaction(async (tx) => {
      const held = await first<{ cancel_requested: number }>(
        tx,
        `UPDATE requests SET server_id = '' WHERE id = ? AND attempt = ? AND server_id = ? RETURNING cancel_requested`,
        [run.id, run.attempt, serverId],
      );
      if (!held) return false;
      const isParked = awaited > 0 && !held.cancel_requested &&
        await new Approvals(tx, run.tenant_id).countOpen(run) === awaited;
      if (isParked) await tx.run("UPDATE requests SET parked = 1, stalls = 0 WHERE id = ?", [run.id]);
      else await tx.notify(RESUME_TOPIC);
      return true;
    });
  }
}
