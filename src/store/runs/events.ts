import { epochSeconds } from "../../base/time.ts";
import { KEY_LIFETIME_SECONDS } from "./requests.ts";
import { first, insertRows, type Sql } from "../sql/sql.ts";

/** Small enough that a page of large events is still a modest amount of memory. */
const ROWS_PER_PAGE = 32;
const RUNS_PER_PRUNE = 100;
const IDS_PER_NOTICE = 400;

/** Announces the request ids, comma-separated, of runs whose logs have grown. */
export const RUNS_TOPIC = "runs";

/** An event as it is stored and sent. `data` is its fields as one line of JSON. */
export interface LoggedEvent {
  seq: number;
  type: string;
  data: string;
}

const toLine = ({ type, data }: LoggedEvent): string => `${type} ${data}`;

/** A row of a run's log holds several events, a line each. */
export type LogRow = { last_seq: number; events: string };

export function eventsIn({ last_seq, events }: LogRow): LoggedEvent[] {
  return events.split("\n").map((line, i, lines) => {
    const space = line.indexOf(" ");
    return { seq: last_seq - (lines.length - 1 - i), type: line.slice(0, space), data: line.slice(space + 1) };
  });
}

/** The event logs of all runs, by the row number of each run's request. */
export class RunEvents {
  constructor(private sql: Sql) {}

  /** Safe to repeat when it is not known whether a commit arrived. */
  append(batches: readonly { runId: number; events: readonly LoggedEvent[] }[]): Promise<void> {
    const rows = batches.map(({ runId, events }) => [runId, events.at(-1)!.seq, events.map(toLine).join("\n")]);
    return insertRows(this.sql, "run_events (run_id, last_seq, events)", rows, "ON CONFLICT DO NOTHING");
  }

  /** Tells the followers of these runs, on every server, that there is more to read. */
  async announce(requestIds: readonly string[]): Promise<void> {
    for (let i = 0; i < requestIds.length; i += IDS_PER_NOTICE) {
      await this.sql.notify(RUNS_TOPIC, requestIds.slice(i, i + IDS_PER_NOTICE).join());
    }
  }

  /** A run's whole log, a page at a time. */
  async *pages(runId: number): AsyncGenerator<LoggedEvent[], void> {
    let page = await this.read(runId, 0);
    while (page.length) {
      yield page;
      page = await this.read(runId, page.at(-1)!.seq);
    }
  }

  /** The next few events above `since`; none if the log ends there. */
  async read(runId: number, since: number): Promise<LoggedEvent[]> {
    const rows = await this.sql.all<LogRow>(
      `SELECT last_seq, events FROM run_events WHERE run_id = ? AND last_seq > ? ORDER BY last_seq LIMIT ${ROWS_PER_PAGE}`,
      [runId, since],
    );
    return rows.flatMap(eventsIn).filter(({ seq }) => seq > since);
  }

  async last(runId: number): Promise<LoggedEvent | undefined> {
    const text = "SELECT last_seq, events FROM run_events WHERE run_id = ? ORDER BY last_seq DESC LIMIT 1";
    const row = await first<LogRow>(this.sql, text, [runId]);
    return row && eventsIn(row).at(-1);
  }

  /** Cuts the logs of some runs that ended before `cutoff` down to their `done`. Returns how many it cut. */
  prune(cutoff: number): Promise<number> {
    return this.sql.transaction(async (tx) => {
      const log = new RunEvents(tx);
      const runs = await tx.all<{ id: number }>(
        `SELECT id FROM requests WHERE log_pruned = 0 AND started_at < ? AND state <> 'running' AND completed_at < ?
         LIMIT ${RUNS_PER_PRUNE} ${tx.dialect.skipLocked}`,
        [cutoff, cutoff],
      );
      for (const { id } of runs) {
        const done = await log.last(id);
        await tx.run("DELETE FROM run_events WHERE run_id = ?", [id]);
        if (done) await log.append([{ runId: id, events: [done] }]);
        await tx.run("DELETE FROM approvals WHERE run_id = ?", [id]);
        await tx.run("UPDATE requests SET log_pruned = 1 WHERE id = ?", [id]);
      }
      return runs.length;
    });
  }

  async forgetExpiredKeys(): Promise<void> {
    await this.sql.run("DELETE FROM idempotency_keys WHERE created_at <= ?", [epochSeconds() - KEY_LIFETIME_SECONDS]);
  }
}
