// The build runs this module and ships only its value, so that pricing a current model never loads the table.
import { HOSTED } from "../services.ts";
import type { Rates } from "./rates.ts";
import { entryFor } from "./table.ts";

/** By the route's key. `until` is the time at which the table says that the rates change. */
const currentRates: Record<string, Rates & { until?: number }> = {};

for (const service of HOSTED) {
  for (const model of service.models) {
    const entry = entryFor(service, model);
    if (!entry) continue;
    const { input_mtok: input, output_mtok: output, cache_read_mtok, cache_write_mtok } = entry.model_price;
    const { prices, context_window: context } = entry.model;
    const conditions = Array.isArray(prices) ? prices.flatMap(({ constraint }) => constraint ?? []) : [];
    const starts = conditions.map((condition) => "start_date" in condition ? Date.parse(condition.start_date) : NaN);
    // Rates that depend on the time of day are left to the table.
    if (input === undefined || output === undefined || starts.includes(NaN)) continue;
    const changes = starts.filter((start) => start > Date.now());
    currentRates[`${service.name}/${model}`] = {
      input,
      output,
      cache_read: cache_read_mtok,
      cache_write: cache_write_mtok,
      context,
      assumedFrom: entry.assumedFrom,
      until: changes.length ? Math.min(...changes) : undefined,
    };
  }
}

export default currentRates;
