import type { Sql } from "../sql/sql.ts";

/** One model call's usage, as the billing service is sent it. `id` is also what the service deduplicates by. */
export interface UsageRecord {
  id: string;
  body: string;
}

/** Announced when a record is ready to be sent. */
export const USAGE_TOPIC = "usage";

/** Usage that the billing service has not yet accepted. */
export class UsageRecords {
  constructor(private sql: Sql) {}

  /** Stores or replaces a record. With a `serverId`, it is not sent for as long as that server has its lease. */
  async put({ id, body }: UsageRecord, serverId = ""): Promise<void> {
    await this.sql.run(
      `INSERT INTO usage_records (id, body, server_id) VALUES (?, ?, ?)
       ON CONFLICT (id) DO UPDATE SET body = excluded.body, server_id = excluded.server_id`,
      [id, body, serverId],
    );
  }

  async revise({ id, body }: UsageRecord): Promise<void> {
    await this.sql.run("UPDATE usage_records SET body = ? WHERE id = ?", [body, id]);
  }

  /** Takes records that are due, and hides them from every sender for `holdMs`. */
  claim(limit: number, holdMs: number): Promise<(UsageRecord & { attempts: number })[]> {
    const { nowMs, skipLocked } = this.sql.dialect;
    return this.sql.all(
      `WITH due AS MATERIALIZED (SELECT id FROM usage_records
         WHERE due_ms <= ${nowMs} AND server_id NOT IN (SELECT id FROM servers) ORDER BY due_ms LIMIT ? ${skipLocked})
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
