import type { TokenUsage, Totals } from "../../agent/events.ts";
import { addUsage, noUsage } from "../../agent/meter.ts";

export interface Spending extends Totals {
  /** Read from or written to the provider's cache, and not part of `input_tokens`. */
  cached_tokens: number;
}

const nothingSpent = (): Spending => ({ ...noUsage(), cached_tokens: 0 });

/** Tokens and cost since the process started, and over the whole life of this folder's session. */
export class UsageTotals {
  readonly byAgent = new Map<string, Spending>();
  readonly total = nothingSpent();

  constructor(readonly session: Totals) {}

  record(agentId: string, usage: TokenUsage): void {
    if (!this.byAgent.has(agentId)) this.byAgent.set(agentId, nothingSpent());
    for (const spending of [this.byAgent.get(agentId)!, this.total]) {
      addUsage(spending, usage);
      spending.cached_tokens += (usage.cache_read_tokens ?? 0) + (usage.cache_create_tokens ?? 0);
    }
    addUsage(this.session, usage);
  }
}

export function formatCount(count: number): string {
  if (count < 1000) return `${count}`;
  return count < 999_950 ? `${Number((count / 1e3).toFixed(1))}k` : `${Number((count / 1e6).toFixed(1))}M`;
}

export function formatCost(usd: number | null): string {
  return usd === null ? "unknown" : `$${usd.toFixed(usd && usd < 0.1 ? 4 : 2)}`;
}
