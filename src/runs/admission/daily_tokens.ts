import type { Log } from "../../base/log.ts";
import { PeriodicTask } from "../../base/periodic_task.ts";
import { DAY_SECONDS, epochSeconds } from "../../base/time.ts";
import type { Database } from "../../store/sql/sql.ts";
import { Allowances } from "../../store/tenants/allowances.ts";
import type { Tenant } from "../../store/tenants/tenants.ts";

const WRITE_EVERY_MS = 250;

/** Counts each tenant's tokens for the UTC day. Counts are written in batches, so that a call costs no write. */
export class DailyTokens {
  #unwritten = new Map<number, { day: number; tokens: number }>();
  #writing: PeriodicTask;

  constructor(private db: Database, log: Log, private now = epochSeconds) {
    this.#writing = new PeriodicTask("token_count", log, () => this.#write()).every(WRITE_EVERY_MS);
  }

  get #today(): number {
    return Math.floor(this.now() / DAY_SECONDS);
  }

  get secondsToReset(): number {
    return DAY_SECONDS - this.now() % DAY_SECONDS;
  }

  add(tenantId: number, tokens: number): void {
    const count = this.#unwritten.get(tenantId);
    if (count?.day === this.#today) count.tokens += tokens;
    else this.#unwritten.set(tenantId, { day: this.#today, tokens });
  }

  async isSpent({ id, policy: { tokens_per_day: limit } }: Tenant): Promise<boolean> {
    if (limit === undefined) return false;
    if (this.#unwritten.has(id)) await this.#writing.run();
    return await new Allowances(this.db, id).tokensUsed(this.#today) >= limit;
  }

  async #write(): Promise<void> {
    // In order of id, so that two servers never wait for each other's rows.
    const batch = [...this.#unwritten].map(([id, count]) => ({ id, count, ...count })).sort((a, b) => a.id - b.id);
    if (!batch.length) return;
    await this.db.transaction(async (tx) => {
      for (const { id, day, tokens } of batch) await new Allowances(tx, id).addTokensUsed(day, tokens);
    }, { syncLater: true });
    for (const { id, count, tokens } of batch) {
      count.tokens -= tokens;
      if (!this.#unwritten.get(id)?.tokens) this.#unwritten.delete(id);
    }
  }

  async stop(): Promise<void> {
    await this.#writing.run();
    await this.#writing.stop();
  }
}
