import { Notifications } from "../runs/notifications.ts";
import { nextOccurrence } from "../../base/calendar/recurrence.ts";
import { IS_LIVE, type Schedule } from "./schedules.ts";
import { afterCursor, type Cursor, filters, first, type Sql } from "../sql/sql.ts";
import { TenantTable } from "../tenant_store.ts";

export const RUNS_KEPT_PER_SCHEDULE = 1000;

export interface RunResult {
  status: "succeeded" | "failed";
  completed_at: number;
  result_summary: string;
  error_message: string;
  input_tokens: number;
  output_tokens: number;
}

export interface ScheduleRun extends Omit<RunResult, "status"> {
  id: number;
  task_id: number;
  status: "running" | RunResult["status"];
  started_at: number;
  request_id: string;
}

const COLUMNS = `id, task_id, status, started_at, completed_at, request_id, result_summary, error_message,
  input_tokens, output_tokens`;

/** A one-off keeps its time, so that making it active again fires it again. */
function following({ recur_json, timezone, next_fire_at }: Schedule, now: number): number {
  return recur_json ? nextOccurrence(JSON.parse(recur_json), timezone, now, next_fire_at) : next_fire_at;
}

/** The runs of a tenant's schedules. Every change takes the schedule's row first, so servers take turns. */
export class ScheduleRuns extends TenantTable {
  get(id: number): Promise<ScheduleRun | undefined> {
    return first(this.sql, `SELECT ${COLUMNS} FROM schedule_runs WHERE tenant_id = ? AND id = ?`, [this.tenantId, id]);
  }

  list({ taskId, since }: { taskId?: number; since?: number }, cursor: Cursor, limit: number): Promise<ScheduleRun[]> {
    const [where, values] = filters({ "task_id = ?": taskId, "started_at >= ?": since });
    const [after, params] = afterCursor("started_at", cursor);
    return this.sql.all(
      `SELECT ${COLUMNS} FROM schedule_runs WHERE tenant_id = ? ${where} ${after}
       ORDER BY started_at DESC, id DESC LIMIT ?`,
      [this.tenantId, ...values, ...params, limit],
    );
  }

  /** Moves a schedule past the occurrence that `due` shows. False if it has been fired or changed since it was read. */
  async #pass(sql: Sql, due: Schedule, now: number, status = due.status): Promise<boolean> {
    return await sql.run(
      `UPDATE schedules SET next_fire_at = ?, status = ?, held_until = 0, updated_at = ?
       WHERE tenant_id = ? AND id = ? AND status = 'active' AND next_fire_at = ? AND run_count = ?`,
      [following(due, now), status, now, this.tenantId, due.id, due.next_fire_at, due.run_count],
    ) > 0;
  }

  /** Lets an occurrence go by with no run. A one-off has no other, so it is paused. */
  async skip(due: Schedule, now: number): Promise<void> {
    await this.#pass(this.sql, due, now, due.recur_json ? "active" : "paused");
  }

  /** Records the fire of a due schedule and returns the run's id. Of all who try for one occurrence, one succeeds. */
  begin(due: Schedule, requestId: string, now: number): Promise<number | undefined> {
    return this.sql.transaction(async (tx) => {
      if (!await this.#pass(tx, due, now)) return undefined;
      if (await first(tx, "SELECT id FROM schedule_runs WHERE task_id = ? AND status = 'running'", [due.id])) return;
      const run = await first<{ id: number }>(
        tx,
        `INSERT INTO schedule_runs (tenant_id, task_id, request_id, started_at, started_seq) VALUES (?, ?, ?, ?, ?)
         RETURNING id`,
        [this.tenantId, due.id, requestId, now, await new Notifications(tx, this.tenantId).announce()],
      );
      return run!.id;
    });
  }

  /** Ends a run, once, and brings its schedule up to date. With `pause`, no further run is to be tried. */
  finish(id: number, taskId: number, result: RunResult, pause: boolean): Promise<void> {
    const { status, completed_at, result_summary, error_message, input_tokens, output_tokens } = result;
    return this.sql.transaction(async (tx) => {
      const schedule = await first<Pick<Schedule, "schedule_kind" | "run_count">>(
        tx,
        `SELECT schedule_kind, run_count FROM schedules WHERE tenant_id = ? AND id = ? ${tx.dialect.forUpdate}`,
        [this.tenantId, taskId],
      );
      if (!schedule || (await new ScheduleRuns(tx, this.tenantId).get(id))?.status !== "running") return;
      const seq = await new Notifications(tx, this.tenantId).announce();
      await tx.run(
        `UPDATE schedule_runs SET status = ?, completed_at = ?, result_summary = ?, error_message = ?, input_tokens = ?,
           output_tokens = ?, ended_seq = ? WHERE id = ?`,
        [status, completed_at, result_summary, error_message, input_tokens, output_tokens, seq, id],
      );
      const final = status === "succeeded" ? "completed" : "failed";
      await tx.run(
        `UPDATE schedules SET status = CASE WHEN ${IS_LIVE} THEN coalesce(?, status) ELSE status END,
           run_count = run_count + 1, last_run_id = ?, last_run_at = ?, updated_at = ? WHERE id = ?`,
        [pause ? "paused" : schedule.schedule_kind === "once" ? final : null, id, completed_at, completed_at, taskId],
      );
      if (schedule.run_count < RUNS_KEPT_PER_SCHEDULE) return;
      await tx.run(
        `DELETE FROM schedule_runs WHERE task_id = ? AND id <=
           (SELECT id FROM schedule_runs WHERE task_id = ? ORDER BY id DESC LIMIT 1 OFFSET ${RUNS_KEPT_PER_SCHEDULE})`,
        [taskId, taskId],
      );
    });
  }
}
