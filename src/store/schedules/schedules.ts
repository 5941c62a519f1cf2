import { KB } from "../../base/text.ts";
import { DAY_SECONDS, epochSeconds } from "../../base/time.ts";
import type { Timing } from "../../base/calendar/phrase.ts";
import { afterCursor, type Cursor, filters, first, type Sql, type Value } from "../sql/sql.ts";
import { QuotaExceeded, TenantTable } from "../tenant_store.ts";

export const MAX_MESSAGE_BYTES = 64 * KB;
/** Active and paused ones, for each tenant. */
export const MAX_LIVE_SCHEDULES = 1000;
/** Those that a tenant's agents have made. A finished one counts for a day, which stops an endless chain of them. */
export const MAX_AGENT_SCHEDULES = 100;

export const SCHEDULE_STATUSES = ["active", "paused", "canceled", "completed", "failed"] as const;
export type ScheduleStatus = typeof SCHEDULE_STATUSES[number];

export interface Schedule {
  id: number;
  tenant_id: number;
  agent_id: string;
  conversation_id: number;
  message: string;
  schedule_phrase: string;
  schedule_kind: "once" | "recurring";
  fire_at: number;
  recur_json: string;
  timezone: string;
  next_fire_at: number;
  status: ScheduleStatus;
  created_at: number;
  updated_at: number;
  last_run_at: number;
  last_run_id: number;
  run_count: number;
  /** 0 or 1, unless it is left to the agent and the server. */
  durable: number | null;
  /** As JSON. */
  output_schema: string | null;
}

export interface NewSchedule {
  agentId: string;
  conversationId: number;
  message: string;
  timing: Timing;
  /** Made by `/schedule`. */
  byAgent?: boolean;
  durable?: boolean;
  outputSchema?: unknown;
}

export const SCHEDULE_COLUMNS = `id, tenant_id, agent_id, conversation_id, message, schedule_phrase, schedule_kind,
  fire_at, recur_json, timezone, next_fire_at, status, created_at, updated_at, last_run_at, last_run_id, run_count,
  durable, output_schema`;
export const IS_LIVE = "status IN ('active', 'paused')";

export function runOptionsOf(
  { durable, output_schema }: Pick<Schedule, "durable" | "output_schema">,
): Pick<NewSchedule, "durable" | "outputSchema"> {
  return {
    durable: durable === null ? undefined : Boolean(durable),
    outputSchema: output_schema === null ? undefined : JSON.parse(output_schema),
  };
}

/** A tenant's schedules. */
export class Schedules extends TenantTable {
  create(schedule: NewSchedule): Promise<Schedule> {
    const { agentId, conversationId, message, timing, byAgent = false, durable = null, outputSchema } = schedule;
    const options = [byAgent, durable, outputSchema ? JSON.stringify(outputSchema) : null];
    const { phrase, timezone, firstFireAt, recurrence } = timing;
    const when = recurrence ? ["recurring", 0, JSON.stringify(recurrence)] : ["once", firstFireAt, ""];
    return this.sql.transaction(async (tx) => {
      const now = epochSeconds();
      await this.#makeRoom(tx, 0);
      const recent = `by_agent = 1 AND (${IS_LIVE} OR created_at > ?)`;
      if (byAgent && await this.#count(tx, recent, now - DAY_SECONDS) >= MAX_AGENT_SCHEDULES) {
        const counted = "counting those that are active, paused or less than a day old";
        throw new QuotaExceeded(`a tenant's agents may make ${MAX_AGENT_SCHEDULES} schedules, ${counted}`);
      }
      return (await first<Schedule>(
        tx,
        `INSERT INTO schedules (tenant_id, agent_id, conversation_id, message, schedule_phrase, schedule_kind, fire_at,
           recur_json, timezone, next_fire_at, by_agent, durable, output_schema, created_at, updated_at)
         VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) RETURNING ${SCHEDULE_COLUMNS}`,
        [this.tenantId, agentId, conversationId, message, phrase, ...when, timezone, firstFireAt, ...options, now, now],
      ))!;
    });
  }

  /** Throws unless the schedule `id`, or with 0 a new one, can be live beside the others. */
  async #makeRoom(tx: Sql, id: number): Promise<void> {
    await tx.lock(`schedules ${this.tenantId}`);
    if (await this.#count(tx, `${IS_LIVE} AND id <> ?`, id) < MAX_LIVE_SCHEDULES) return;
    throw new QuotaExceeded(`a tenant may have ${MAX_LIVE_SCHEDULES} active or paused schedules; cancel one first`);
  }

  async #count(tx: Sql, condition: string, param: Value): Promise<number> {
    const text = `SELECT count(*) AS found FROM schedules WHERE tenant_id = ? AND ${condition}`;
    return (await first<{ found: number }>(tx, text, [this.tenantId, param]))!.found;
  }

  get(id: number): Promise<Schedule | undefined> {
    const text = `SELECT ${SCHEDULE_COLUMNS} FROM schedules WHERE tenant_id = ? AND id = ?`;
    return first(this.sql, text, [this.tenantId, id]);
  }

  list(status: ScheduleStatus | undefined, cursor: Cursor, limit: number): Promise<Schedule[]> {
    const [where, values] = filters({ "status = ?": status });
    const [after, params] = afterCursor("updated_at", cursor);
    return this.sql.all(
      `SELECT ${SCHEDULE_COLUMNS} FROM schedules WHERE tenant_id = ? ${where} ${after}
       ORDER BY updated_at DESC, id DESC LIMIT ?`,
      [this.tenantId, ...values, ...params, limit],
    );
  }

  /** An agent's active and paused schedules, soonest first. */
  liveOf(agentId: string): Promise<Schedule[]> {
    return this.sql.all(
      `SELECT ${SCHEDULE_COLUMNS} FROM schedules WHERE tenant_id = ? AND agent_id = ? AND ${IS_LIVE}
       ORDER BY next_fire_at, id`,
      [this.tenantId, agentId],
    );
  }

  /** Changes it only if it is active or paused and belongs to this agent. */
  async steer(id: number, agentId: string, status: ScheduleStatus): Promise<boolean> {
    return await this.sql.run(
      `UPDATE schedules SET status = ?, updated_at = ? WHERE tenant_id = ? AND id = ? AND agent_id = ? AND ${IS_LIVE}`,
      [status, epochSeconds(), this.tenantId, id, agentId],
    ) > 0;
  }

  setStatus(id: number, status: ScheduleStatus): Promise<Schedule | undefined> {
    return this.sql.transaction(async (tx) => {
      if (status === "active" || status === "paused") await this.#makeRoom(tx, id);
      return first<Schedule>(
        tx,
        `UPDATE schedules SET status = ?, updated_at = ? WHERE tenant_id = ? AND id = ? RETURNING ${SCHEDULE_COLUMNS}`,
        [status, epochSeconds(), this.tenantId, id],
      );
    });
  }

  /** Its runs go with it. */
  async delete(id: number): Promise<boolean> {
    return await this.sql.run("DELETE FROM schedules WHERE tenant_id = ? AND id = ?", [this.tenantId, id]) > 0;
  }
}
