import { first } from "../sql/sql.ts";
import { TenantTable } from "../tenant_store.ts";

/** What a tenant is using of its limits on concurrency, rate and tokens, counted across all servers. */
export class Allowances extends TenantTable {
  /** Inside a transaction: makes the tenant's other admissions wait until it ends. */
  lock(): Promise<void> {
    return this.sql.lock(`allowances ${this.tenantId}`);
  }

  async slotsInUse(): Promise<number> {
    const text = "SELECT count(*) AS used FROM slots WHERE tenant_id = ?";
    return (await first<{ used: number }>(this.sql, text, [this.tenantId]))!.used;
  }

  async takeSlot(id: string, serverId: string): Promise<void> {
    await this.sql.run("INSERT INTO slots (id, tenant_id, server_id) VALUES (?, ?, ?)", [id, this.tenantId, serverId]);
  }

  async freeSlot(id: string): Promise<void> {
    await this.sql.run("DELETE FROM slots WHERE id = ?", [id]);
  }

  async tokensUsed(day: number): Promise<number> {
    const text = "SELECT tokens FROM daily_tokens WHERE tenant_id = ? AND day = ?";
    return (await first<{ tokens: number }>(this.sql, text, [this.tenantId, day]))?.tokens ?? 0;
  }

  /** Only the latest day is kept. */
  async addTokensUsed(day: number, tokens: number): Promise<void> {
    await this.sql.run(
      `INSERT INTO daily_tokens (tenant_id, day, tokens) VALUES (?, ?, ?) ON CONFLICT (tenant_id) DO UPDATE SET
         tokens = excluded.tokens + CASE daily_tokens.day WHEN excluded.day THEN daily_tokens.tokens ELSE 0 END,
         day = excluded.day
       WHERE daily_tokens.day <= excluded.day`,
      [this.tenantId, day, tokens],
    );
  }

  /** Takes a token from a bucket that starts full and refills evenly. If it is empty, returns the seconds to wait. */
  async takeToken(perMinute: number, burst: number): Promise<number | undefined> {
    const { nowMs } = this.sql.dialect;
    const bucket = await first<{ tokens: number; idle_ms: number }>(
      this.sql,
      `SELECT tokens, ${nowMs} - updated_ms AS idle_ms FROM rate_buckets WHERE tenant_id = ?`,
      [this.tenantId],
    );
    const tokens = bucket ? Math.min(burst, bucket.tokens + Math.max(0, bucket.idle_ms) * perMinute / 60_000) : burst;
    if (tokens < 1) return (1 - tokens) * 60 / perMinute;
    await this.sql.run(
      `INSERT INTO rate_buckets (tenant_id, tokens, updated_ms) VALUES (?, ?, ${nowMs})
       ON CONFLICT (tenant_id) DO UPDATE SET tokens = excluded.tokens, updated_ms = excluded.updated_ms`,
      [this.tenantId, tokens - 1],
    );
  }
}
