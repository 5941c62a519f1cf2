// The maintained table of prices. It takes as long to load as the runtime takes to start, so import it late.
import { calcPrice, findProvider, type PriceCalculation } from "@pydantic/genai-prices";
import { HOSTED } from "../services.ts";
import type { Usage } from "../types.ts";
import type { Price } from "./rates.ts";

interface Place {
  name: string;
  url: string;
}

/** A model's name without its version, such as `gpt--sol`. */
const familyOf = (model: string): string => model.replace(/\d+([.-]\d+)?/, "");

/** The table's entry for a model. One of the current models that it lacks gets that of the one before in its family. */
export function entryFor({ name, url }: Place, model: string): PriceCalculation & { assumedFrom?: string } | undefined {
  const hosted = HOSTED.find((service) => service.name === name);
  const provider = findProvider(hosted ? { providerId: hosted.priceTableId } : { providerApiUrl: url });
  if (!provider) return undefined;
  const current: readonly string[] = hosted?.models ?? [];
  const older = current.includes(model) ? current.slice(current.indexOf(model) + 1) : [];
  for (const candidate of [model, ...older.filter((other) => familyOf(other) === familyOf(model))]) {
    const entry = calcPrice({ input_tokens: 1 }, candidate, { providerId: provider.id });
    if (entry) return { ...entry, assumedFrom: candidate === model ? undefined : candidate };
  }
}

export function tablePrice(service: Place, model: string): Price | undefined {
  const entry = entryFor(service, model);
  if (!entry) return undefined;
  const { assumedFrom, provider } = entry;
  // The table counts cached tokens inside the input.
  const cost = ({ input, output, cacheRead, cacheWrite }: Usage): number => {
    const cached = { cache_read_tokens: cacheRead, cache_write_tokens: cacheWrite };
    const used = { input_tokens: input + cacheRead + cacheWrite, output_tokens: output, ...cached };
    return calcPrice(used, assumedFrom ?? model, { providerId: provider.id })!.total_price;
  };
  return { cost, context: entry.model.context_window, assumedFrom };
}
