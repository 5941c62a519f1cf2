import { type Schedule, SCHEDULE_COLUMNS } from "./schedules.ts";
import { first, type Sql } from "../sql/sql.ts";

export const BATCH_SIZE = 32;

const DUE = `SELECT id FROM schedules WHERE status = 'active' AND next_fire_at <= ? AND held_until <= ?
  AND NOT EXISTS (SELECT 1 FROM schedule_runs WHERE task_id = schedules.id AND schedule_runs.status = 'running')`;

/** A schedule's run that is still open although its request has ended. */
export interface Unsettled {
  id: number;
  tenant_id: number;
  task_id: number;
  /** The request's row number, which names its log. */
  log_id: number;
  completed_at: number;
}

/** The scheduler's view of all tenants' schedules. */
export class Timetable {
  constructor(private sql: Sql) {}

  /** Takes a batch of the schedules that are due, longest waiting first. No server takes them again before `until`. */
  async takeDue(now: number, until: number): Promise<Schedule[]> {
    // An idle server only reads.
    if (!await first(this.sql, `${DUE} LIMIT 1`, [now, now])) return [];
    const due = await this.sql.all<Schedule>(
      `UPDATE schedules SET held_until = ?
       WHERE id IN (${DUE} ORDER BY next_fire_at, id LIMIT ${BATCH_SIZE} ${this.sql.dialect.skipLocked})
       RETURNING ${SCHEDULE_COLUMNS}`,
      [until, now, now],
    );
    return due.sort((a, b) => a.next_fire_at - b.next_fire_at || a.id - b.id);
  }

  async postpone(id: number, until: number): Promise<void> {
    await this.sql.run("UPDATE schedules SET held_until = ? WHERE id = ?", [until, id]);
  }

  /** Postpones a schedule and those of its tenant that are due and not yet taken, which would be refused as it was. */
  async postponeTenant({ id, tenant_id }: Schedule, now: number, until: number): Promise<void> {
    const others = `${DUE} AND tenant_id + 0 = ? ${this.sql.dialect.skipLocked}`;
    await this.postpone(id, until);
    await this.sql.run(`UPDATE schedules SET held_until = ? WHERE id IN (${others})`, [until, now, now, tenant_id]);
  }

  unsettled(): Promise<Unsettled[]> {
    return this.sql.all(
      `SELECT runs.id, runs.tenant_id, runs.task_id, requests.id AS log_id, requests.completed_at
       FROM schedule_runs AS runs JOIN requests ON requests.request_id = runs.request_id
       WHERE runs.status = 'running' AND requests.state <> 'running' LIMIT ${BATCH_SIZE}`,
    );
  }
}
