import { clipChars } from "../../base/text.ts";
import { DAY_SECONDS } from "../../base/time.ts";
import type { LoggedEvent } from "../runs/events.ts";
import { insertRows, type Sql } from "../sql/sql.ts";

/** Far above any real model's name, and within what PostgreSQL can index. */
const MAX_MODEL_CHARS = 256;

export const COUNTS = [
  "calls",
  "unpriced_calls",
  "input_tokens",
  "output_tokens",
  "cache_read_tokens",
  "cache_create_tokens",
  "cost_usd",
] as const;

const INTO = `usage_days (tenant_id, day, agent_id, model, ${COUNTS.join(", ")})`;
const OR_ADD = `ON CONFLICT (tenant_id, day, agent_id, model) DO UPDATE SET ${
  COUNTS.map((name) => `${name} = usage_days.${name} + excluded.${name}`).join(", ")
}`;

/** One model call, as its `token_usage` event tells it. */
export interface ModelUse {
  agent: string;
  model: string;
  input_tokens: number;
  output_tokens: number;
  cost_usd: number | null;
  cache_read_tokens?: number;
  cache_create_tokens?: number;
  /** Epoch milliseconds; by default, now. */
  ts?: number;
}

const isCall = ({ type }: LoggedEvent): boolean => type === "token_usage";

/** Gathers the model calls of one transaction, so that each row of the daily totals is written once. */
export class UsageTally {
  #rows = new Map<string, { key: (string | number)[]; counts: number[] }>();

  constructor(private tx: Sql) {}

  add(tenantId: number, call: ModelUse): this {
    const day = Math.floor((call.ts ?? Date.now()) / 1000 / DAY_SECONDS);
    const key = [tenantId, day, call.agent, clipChars(call.model, MAX_MODEL_CHARS).toWellFormed()];
    const counts = { ...call, calls: 1, unpriced_calls: Number(call.cost_usd === null) };
    const before = this.#rows.get(key.join())?.counts;
    this.#rows.set(key.join(), { key, counts: COUNTS.map((name, i) => (before?.[i] ?? 0) + (counts[name] ?? 0)) });
    return this;
  }

  /** Adds the calls among an open run's new events, to its own row too. Events that were counted before are passed over. */
  async addRun(run: { id: number; tenant_id: number }, events: readonly LoggedEvent[]): Promise<void> {
    const logged = events.filter(isCall);
    if (!logged.length) return;
    const calls = logged.map(({ data }): ModelUse => JSON.parse(data));
    const sum = (name: "input_tokens" | "output_tokens" | "cost_usd"): number =>
      calls.reduce((total, call) => total + (call[name] ?? 0), 0);
    const cost = calls.some(({ cost_usd }) => cost_usd === null) ? null : sum("cost_usd");
    const isNew = await this.tx.run(
      `UPDATE requests SET input_tokens = input_tokens + ?, output_tokens = output_tokens + ?,
         cost_usd = round((cost_usd + ?) * 1e10) / 1e10, usage_seq = ? WHERE id = ? AND usage_seq < ?`,
      [sum("input_tokens"), sum("output_tokens"), cost, logged.at(-1)!.seq, run.id, logged[0].seq],
    );
    if (isNew) calls.forEach((call) => this.add(run.tenant_id, call));
  }

  /** Adds the calls among the events that are stored with a run's ending, which writes the totals of its row. */
  addEnded(run: { tenant_id: number }, events: readonly LoggedEvent[]): void {
    for (const { data } of events.filter(isCall)) this.add(run.tenant_id, JSON.parse(data));
  }

  /** Call this last: other servers wait for these rows until the commit. All of them lock the rows in one order. */
  store(): Promise<void> {
    const rows = [...this.#rows].sort(([a], [b]) => a < b ? -1 : 1).map(([, { key, counts }]) => [...key, ...counts]);
    return insertRows(this.tx, INTO, rows, OR_ADD);
  }
}
