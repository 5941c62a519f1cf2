import type { TokenUsage, Totals } from "../agent/events.ts";
import { addUsage, noUsage } from "../agent/meter.ts";

export interface Spending extends Totals {
  /** Read from or written to the provider's cache, and not part of `input_tokens`. */
  cached_tokens: number;
}

const nothingSpent = (): Spending => ({ ...noUsage(), cached_tokens: 0 });

/** Tokens and cost since the process started, and over the whole life of this folder's session. */
export class Ledger {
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

/** For a header, where a cost that is nil or unknown is not worth the room. */
export function formatTotals({ input_tokens, output_tokens, cost_usd }: Totals, isBrief: boolean): string {
  const tokens = isBrief
    ? `${formatCount(input_tokens + output_tokens)} tok`
    : `${formatCount(input_tokens)} in · ${formatCount(output_tokens)} out`;
  return cost_usd ? `${tokens} · ${formatCost(cost_usd)}` : tokens;
}
