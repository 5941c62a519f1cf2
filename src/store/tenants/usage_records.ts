import { insertRows, type Sql } from "../sql/sql.ts";

/** One model call's usage, as the billing service is sent it. `id` is also what the service deduplicates by. */
export interface UsageRecord {
  id: string;
  body: string;
}

/** Usage that the billing service has not yet accepted. */
export class UsageRecords {
  constructor(private sql: Sql) {}

  add(records: readonly UsageRecord[]): Promise<void> {
    const rows = records.map(({ id, body }) => [id, body]);
    return insertRows(this.sql, "usage_records (id, body)", rows, "ON CONFLICT DO NOTHING");
  }

  /** Takes records that are due, and hides them from every sender for `holdMs`. */
  claim(limit: number, holdMs: number): Promise<(UsageRecord & { attempts: number })[]> {
    const { nowMs, skipLocked } = this.sql.dialect;
    return this.sql.all(
      `WITH due AS MATERIALIZED (SELECT id FROM usage_records WHERE due_ms <= ${nowMs} ORDER BY due_ms LIMIT ? ${skipLocked})
       UPDATE usage_records SET due_ms = ${nowMs} + ?, attempts = attempts + 1 WHERE id IN (SELECT id FROM due)
       RETURNING id, body, attempts`,
      [limit, holdMs],
    );
  }

  async postpone(id: string, ms: number): Promise<void> {
    await this.sql.run(`UPDATE usage_records SET due_ms = ${this.sql.dialect.nowMs} + ? WHERE id = ?`, [ms, id]);
  }

  async remove(id: string): Promise<void> {
    await this.sql.run("DELETE FROM usage_records WHERE id = ?", [id]);
  }
}
