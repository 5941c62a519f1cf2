import { lazy } from "../base/async.ts";
import { BoundedMap } from "../base/bounded_map.ts";
import type { Config } from "../config/config.ts";
import { readText } from "../config/files.ts";
import type { PricesFile } from "./file_schemas.ts";
import type { Route } from "./routing.ts";
import type { Usage } from "./types.ts";

export interface Price {
  /** The cost of one call in US dollars. */
  cost(usage: Usage): number;
  context?: number;
}

const FREE: Price = { cost: () => 0 };
const TABLE_IDS: Record<string, string> = { anthropic: "anthropic", openai: "openai", gemini: "google" };

function fromFile({ input, output, cache_read = input, cache_write = input, context }: PricesFile[string]): Price {
  return {
    context,
    cost: (used) =>
      (used.input * input + used.output * output + used.cacheRead * cache_read + used.cacheWrite * cache_write) / 1e6,
  };
}

/** Prices and context windows: the user's `prices.json` first, then a maintained offline table. */
export class Prices {
  #table = lazy(() => import("@pydantic/genai-prices"));
  #found = new BoundedMap<string, Price | undefined>(500);

  private constructor(private overrides: Map<string, PricesFile[string]>) {}

  /** Adds what it has to say about `prices.json` to `warnings`. */
  static async load({ home }: Config, warnings: string[]): Promise<Prices> {
    const path = `${home}/prices.json`;
    const text = readText(path);
    const overrides = text === undefined ? {} : (await import("./file_schemas.ts")).parsePrices(path, text, warnings);
    return new Prices(new Map(Object.entries(overrides)));
  }

  /** `undefined` when the price is unknown. */
  async of(route: Route): Promise<Price | undefined> {
    return this.given(route) ?? (route.service.name === "ollama" ? FREE : await this.listed(route));
  }

  /** What `prices.json` says. */
  given({ id, key, model, service }: Route): Price | undefined {
    const override = this.overrides.get(id) ?? this.overrides.get(key) ??
      (service.name in TABLE_IDS ? this.overrides.get(model) : undefined);
    return override && fromFile(override);
  }

  /** What the table says, whatever `prices.json` does. */
  async listed({ id, model, service }: Route): Promise<Price | undefined> {
    if (this.#found.has(id)) return this.#found.get(id);
    const { calcPrice, findProvider } = await this.#table();
    const providerId = TABLE_IDS[service.name];
    const provider = findProvider(providerId ? { providerId } : { providerApiUrl: service.url });
    const listing = provider && calcPrice({ input_tokens: 1 }, model, { providerId: provider.id });
    // The table counts cached tokens inside the input.
    const cost = ({ input, output, cacheRead, cacheWrite }: Usage): number => {
      const cached = { cache_read_tokens: cacheRead, cache_write_tokens: cacheWrite };
      const used = { input_tokens: input + cacheRead + cacheWrite, output_tokens: output, ...cached };
      return calcPrice(used, model, { providerId: provider!.id })!.total_price;
    };
    const price = listing ? { cost, context: listing.model.context_window } : undefined;
    this.#found.set(id, price);
    return price;
  }
}
