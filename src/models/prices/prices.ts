import { lazy } from "../../base/async.ts";
import { BoundedMap } from "../../base/bounded_map.ts";
import type { Config } from "../../config/config.ts";
import { readText } from "../../config/files.ts";
import type { Route } from "../routing.ts";
import { isHosted } from "../services.ts";
import { type Price, type Rates, toPrice } from "./rates.ts";

const FREE: Price = { cost: () => 0 };

/** Prices and context windows: the user's `prices.json` first, then a maintained offline table. */
export class Prices {
  #current = lazy(async () => (await import("./current_rates.ts")).default);
  #table = lazy(() => import("./table.ts"));
  #found = new BoundedMap<string, Price | undefined>(500);

  private constructor(private overrides: Map<string, Rates>) {}

  /** Adds what it has to say about `prices.json` to `warnings`. */
  static async load({ home }: Config, warnings: string[]): Promise<Prices> {
    const path = `${home}/prices.json`;
    const text = readText(path);
    const overrides = text === undefined ? {} : (await import("../file_schemas.ts")).parsePrices(path, text, warnings);
    return new Prices(new Map(Object.entries(overrides)));
  }

  /** `undefined` when the price is unknown. */
  async of(route: Route): Promise<Price | undefined> {
    return this.given(route) ?? (route.service.name === "ollama" ? FREE : await this.listed(route));
  }

  /** What `prices.json` says. */
  given({ id, key, model, service }: Route): Price | undefined {
    const rates = this.overrides.get(id) ?? this.overrides.get(key) ??
      (isHosted(service) ? this.overrides.get(model) : undefined);
    return rates && toPrice(rates);
  }

  /** What the table says, whatever `prices.json` does. */
  async listed({ key, model, service }: Route): Promise<Price | undefined> {
    const rates = (await this.#current())[key];
    if (rates && Date.now() < (rates.until ?? Infinity)) return toPrice(rates);
    if (!this.#found.has(key)) {
      const { tablePrice } = await this.#table();
      this.#found.set(key, tablePrice(service, model));
    }
    return this.#found.get(key);
  }
}
