import type { TieredPrices } from "@pydantic/genai-prices";
import type { Usage } from "../types.ts";

export interface Price {
  /** The cost of one call in US dollars. */
  cost(usage: Usage): number;
  context?: number;
  /** The earlier model whose price stands in, for one that is newer than the table. */
  assumedFrom?: string;
}

/** US dollars for a million tokens. A tier applies to all of a call whose prompt is longer than its start. */
type Rate = number | Pick<TieredPrices, "base" | "tiers">;

/** A price as plain JSON, with the keys of `prices.json`. */
export interface Rates extends Omit<Price, "cost"> {
  input: Rate;
  output: Rate;
  cache_read?: Rate;
  cache_write?: Rate;
}

export function toPrice(
  { input, output, cache_read = input, cache_write = input, context, assumedFrom }: Rates,
): Price {
  const cost = (used: Usage): number => {
    const prompt = used.input + used.cacheRead + used.cacheWrite;
    const at = (rate: Rate): number =>
      typeof rate === "number" ? rate : rate.tiers.findLast(({ start }) => prompt > start)?.price ?? rate.base;
    const cached = used.cacheRead * at(cache_read) + used.cacheWrite * at(cache_write);
    return (used.input * at(input) + used.output * at(output) + cached) / 1e6;
  };
  return { cost, context, assumedFrom };
}
