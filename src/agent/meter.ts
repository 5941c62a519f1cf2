import type { Models } from "../models/models.ts";
import type { Usage } from "../models/types.ts";
import { TurnError } from "./errors.ts";
import type { TokenUsage, Totals } from "./events.ts";

export interface MeterOptions {
  /** No model call starts once this much has been spent. */
  maxCostUsd?: number;
  /** Set when nobody will read the cost. It is then unknown, and the large price table is never loaded. */
  ignoreCost?: boolean;
}

/** Drops the noise that sums of binary fractions gather. */
const tidy = (usd: number): number => Math.round(usd * 1e10) / 1e10;

export function addUsage(totals: Totals, usage: Totals): void {
  totals.input_tokens += usage.input_tokens;
  totals.output_tokens += usage.output_tokens;
  totals.cost_usd = totals.cost_usd === null || usage.cost_usd === null ? null : tidy(totals.cost_usd + usage.cost_usd);
}

export const noUsage = (): Totals => ({ input_tokens: 0, output_tokens: 0, cost_usd: 0 });

/** Adds up tokens and cost over a delegation tree, and keeps its spending cap. */
export class Meter {
  /** `totals` starts at what a resumed run has spent. */
  constructor(private models: Models, private options: MeterOptions = {}, readonly totals = noUsage()) {}

  /** Throws if a call to this model may not start. */
  async admit(model: string): Promise<void> {
    const cap = this.options.maxCostUsd;
    if (cap === undefined) return;
    if (!await this.models.price(model)) {
      const cause = `a spending cap cannot be kept on ${model}, whose price is unknown`;
      throw new TurnError("budget_exceeded", `${cause}; add its price to ~/.arbiter/prices.json`);
    }
    const spent = this.totals.cost_usd ?? Infinity;
    if (spent >= cap) throw new TurnError("budget_exceeded", `the spending cap of $${cap} is reached: $${spent} spent`);
  }

  async record(model: string, usage: Usage): Promise<TokenUsage> {
    const isWanted = !this.options.ignoreCost || this.options.maxCostUsd !== undefined;
    const price = isWanted ? await this.models.price(model) : undefined;
    const recorded: TokenUsage = {
      model,
      input_tokens: usage.input,
      output_tokens: usage.output,
      cost_usd: price ? tidy(price.cost(usage)) : null,
    };
    if (usage.cacheRead) recorded.cache_read_tokens = usage.cacheRead;
    if (usage.cacheWrite) recorded.cache_create_tokens = usage.cacheWrite;
    if (usage.isEstimate) recorded.estimated = true;
    addUsage(this.totals, recorded);
    return recorded;
  }
}
