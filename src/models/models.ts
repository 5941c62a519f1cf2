import { abortable, lazy } from "../base/async.ts";
import type { Config } from "../config/config.ts";
import { readValue } from "../config/files.ts";
import type { Completion, ModelCall } from "./call.ts";
import { Breaker } from "./calling/breaker.ts";
import { callWithRetries } from "./calling/retries.ts";
import { ModelError } from "./errors.ts";
import { Prices } from "./prices/prices.ts";
import type { Price } from "./prices/rates.ts";
import { ollamaUrl } from "./providers/ollama/host.ts";
import { Ollama } from "./providers/ollama/ollama.ts";
import { KnownRefusals, Negotiation } from "./request/negotiation.ts";
import { type Route, routeModel, withAdvice } from "./routing.ts";
import { HOSTED, isHosted, loadServices, type Service } from "./services.ts";
import type { ProviderWatcher, ToolCallMode } from "./types.ts";

/** Assumed for a model that no table knows; if it is too large, the provider's overflow error corrects it. */
const UNKNOWN_CONTEXT = 128_000;

export interface ModelsOptions {
  /** The default model, ahead of every other source. */
  model?: string;
  /** Pause calls to a model that keeps failing. For the server, where many runs share each model. */
  breakers?: boolean;
  watch?: ProviderWatcher;
}

/** No model is named anywhere, no provider has a key, and no Ollama answers. */
export class NoModelError extends ModelError {
  constructor() {
    super(
      "not_found",
      [
        "no model is set up. Do one of these, then run it again:",
        "  export ANTHROPIC_API_KEY=…   (or OPENAI_API_KEY, or GEMINI_API_KEY)",
        "  ollama pull qwen3:8b         (a local model; see https://ollama.com)",
      ].join("\n"),
    );
  }
}

/** Every model that this process can reach: routing, the default, calls with retries and fallbacks, and prices. */
export class Models {
  #breaker?: Breaker<Route>;
  #refusals = new KnownRefusals();
  #idleMs: number;
  #chosen: string | undefined;

  private constructor(
    config: Config,
    private options: ModelsOptions,
    readonly services: ReadonlyMap<string, Service>,
    readonly ollama: Ollama,
    private prices: Prices,
    /** Faults in `providers.json` and `prices.json` that stop nothing. */
    readonly warnings: readonly string[],
  ) {
    this.#idleMs = config.env.number("ARBITER_MODEL_IDLE_SECONDS", 180, { min: 0.1, max: 86_400 }) * 1000;
    this.#chosen = options.model ?? config.env.text("ARBITER_MODEL") ?? readValue(`${config.home}/master_model`) ??
      HOSTED.find(({ name }) => services.get(name)?.isConfigured)?.defaultModel;
    if (options.breakers) this.#breaker = new Breaker(({ service }) => options.watch?.(service.name, "circuit_open"));
  }

  static async load(config: Config, options: ModelsOptions = {}): Promise<Models> {
    const ollama = new Ollama(ollamaUrl(config.env.text("OLLAMA_HOST")));
    const warnings: string[] = [];
    const services = await loadServices(config, ollama, warnings);
    return new Models(config, options, services, ollama, await Prices.load(config, warnings), warnings);
  }

  /** The model of agents that name none. Throws `NoModelError` if there is none. */
  readonly defaultModel: () => Promise<string> = lazy(async () => {
    if (this.#chosen) return this.#chosen;
    const [first] = await this.ollama.list() ?? [];
    if (!first) throw new NoModelError();
    return `ollama/${first}`;
  });

  /** Throws a `ModelError` for an id that no service takes. */
  route(id: string): Route {
    return routeModel(id, this.services);
  }

  price(id: string): Promise<Price | undefined> {
    return this.prices.of(this.route(id));
  }

  async contextWindow(id: string): Promise<number> {
    const route = this.route(id);
    return this.prices.given(route)?.context ??
      (route.service.name === "ollama"
        ? (await this.ollama.details(route.model)).contextLimit
        : (await this.prices.listed(route))?.context) ??
      UNKNOWN_CONTEXT;
  }

  /** The known models of the providers that are set up. Others may work too. */
  async list(): Promise<{ id: string; provider: string }[]> {
    const configured = [...this.services.values()].filter((service) => service.isConfigured);
    const lists = await Promise.all(configured.map(async ({ name: provider }) => {
      const names = provider === "ollama"
        ? await this.ollama.list() ?? []
        : HOSTED.find(({ name }) => name === provider)?.models ?? [];
      return names.map((name) => ({ id: provider === "anthropic" ? name : `${provider}/${name}`, provider }));
    }));
    return lists.flat();
  }

  /** Whether a model is sent tools, unless it refuses them. `chosen` is an agent's own choice. */
  async takesTools(id: string, chosen?: ToolCallMode): Promise<boolean> {
    const { service, model } = this.route(id);
    const mode = chosen ?? service.toolCalls;
    if (mode !== "auto") return mode === "native";
    if (service.name === "ollama") return (await this.ollama.details(model)).capabilities?.includes("tools") ?? false;
    return isHosted(service);
  }

  /** Calls the first of `ids` and, if it is down or declines, each later one until one answers. */
  async call(ids: readonly string[], call: ModelCall): Promise<Completion> {
    const failures: string[] = [];
    for (let i = 0;; i++) {
      try {
        return await this.#callOne(ids[i], call);
      } catch (error) {
        if (!(error instanceof ModelError)) throw error;
        failures.push(error.message);
        // A fallback that has lost its key or its name must not hide the ones behind it.
        const passesOn = error.passesOn || (i > 0 && ["auth_failed", "not_found"].includes(error.code));
        if (!passesOn || i + 1 === ids.length) throw new ModelError(error.code, failures.join(". Then "), error.traits);
        call.onRetry?.({ attempt: 1, waitMs: 0, model: ids[i + 1], cause: error.summary });
      }
    }
  }

  async #callOne(id: string, call: ModelCall): Promise<Completion> {
    const route = this.route(id);
    const isNative = !!call.native?.tools.length && await abortable(this.takesTools(id, call.toolCalls), call.signal);
    const terms = { isNative, context: this.prices.given(route)?.context };
    const negotiation = new Negotiation(route, call, terms, this.#refusals);
    const run = (onFirstOutput?: () => void): Promise<Completion> =>
      callWithRetries(route, call, { negotiation, idleMs: this.#idleMs, watch: this.options.watch, onFirstOutput });
    try {
      return await (this.#breaker?.guard(route, run) ?? run());
    } catch (error) {
      throw error instanceof ModelError ? withAdvice(error, route) : error;
    }
  }
}
