import { lazy } from "../../../base/async.ts";
import { BoundedMap } from "../../../base/bounded_map.ts";
import { ModelError } from "../../errors.ts";
import { MIN_ALLOWANCE } from "../../request/allowance.ts";
import { estimatePrompt } from "../../tokens.ts";
import type { Ending, ModelRequest, Provider, ReplySink } from "../../types.ts";
import { refusalOf } from "../http.ts";
import { MALFORMED_CALL, readChat, toBody } from "./chat.ts";

const BASE_CONTEXT = 16_384;
/** No chat model has a smaller window, so a prompt under this needs no look-up of the model's limit. */
const SMALLEST_CONTEXT = 2048;
const LOOKUP_TIMEOUT_MS = 3000;

/** What Ollama says of a model. Older versions list no capabilities. */
interface Details {
  capabilities?: string[];
  contextLimit?: number;
}

/** Ollama's native API, the only one that can set the context size. */
export class Ollama implements Provider {
  #details = new BoundedMap<string, Details>(200);
  #lacksNativeChat = false;
  #compatible = lazy(async () => (await import("../openai/chat.ts")).chatProvider("ollama", `${this.url}/v1`));

  constructor(readonly url: string) {}

  async #lookUp<T>(path: string, body?: object): Promise<T | undefined> {
    try {
      const init = body && { method: "POST", body: JSON.stringify(body) };
      const response = await fetch(this.url + path, { ...init, signal: AbortSignal.timeout(LOOKUP_TIMEOUT_MS) });
      const reply = await response.json();
      return response.ok ? reply as T : undefined;
    } catch {
      return undefined;
    }
  }

  /** Empty if Ollama does not know the model, or does not answer. */
  async details(model: string): Promise<Details> {
    const known = this.#details.get(model);
    if (known) return known;
    const shown = await this.#lookUp<Details & { model_info?: Record<string, unknown> }>("/api/show", { model });
    if (!shown) return {};
    const { capabilities, model_info: info } = shown;
    const limit = info?.[`${info["general.architecture"]}.context_length`];
    const details = { capabilities, contextLimit: typeof limit === "number" ? limit : undefined };
    this.#details.set(model, details);
    return details;
  }

  /** Ollama takes names that its list does not show, such as one in another letter case or with its registry. */
  async has(model: string): Promise<boolean> {
    await this.details(model);
    return this.#details.has(model);
  }

  /** The installed chat models, or `undefined` if no Ollama answers. */
  async list(): Promise<string[] | undefined> {
    const reply = await this.#lookUp<{ models?: (Details & { name: string })[] }>("/api/tags");
    if (!reply) return undefined;
    const lists = await Promise.all((reply.models ?? []).map(async ({ name, capabilities }) => {
      capabilities ??= (await this.details(name)).capabilities;
      return /embed/i.test(name) || capabilities?.includes("completion") === false ? [] : [name];
    }));
    return lists.flat();
  }

  /** Ollama sends nothing while it loads a model or reads a prompt, and holds a tool call back until it is whole. */
  async isWorking({ tools }: ModelRequest, hasBegun: boolean): Promise<boolean> {
    return (!hasBegun || tools.length > 0) && await this.#lookUp("/api/ps") !== undefined;
  }

  /** Ollama cuts a prompt that outgrows `num_ctx` in silence, and reloads the model when it changes: so it doubles. */
  async #contextFor({ model, maxTokens, context }: ModelRequest, prompt: number): Promise<number> {
    let size = BASE_CONTEXT;
    if (!context && prompt < SMALLEST_CONTEXT && prompt + maxTokens <= size) return size;
    const limit = context ?? (await this.details(model)).contextLimit ?? Infinity;
    if (prompt > limit) {
      throw new ModelError("request_too_large", `the prompt is about ${prompt} tokens, and the model takes ${limit}`);
    }
    while (size < prompt + maxTokens) size *= 2;
    return context ?? Math.min(size, limit);
  }

  async stream(request: ModelRequest, sink: ReplySink, signal: AbortSignal): Promise<Ending> {
    if (this.#lacksNativeChat) return (await this.#compatible()).stream(request, sink, signal);
    const prompt = estimatePrompt(request);
    const size = await this.#contextFor(request, prompt);
    const maxTokens = Math.min(request.maxTokens, Math.max(size - prompt, MIN_ALLOWANCE));
    const body = JSON.stringify(toBody({ ...request, maxTokens }, size));
    const headers = { "content-type": "application/json" };
    const response = await fetch(`${this.url}/api/chat`, { method: "POST", headers, signal, body });
    if (response.ok) return readChat(response, sink);

    const text = await response.text();
    if (response.status === 500 && MALFORMED_CALL.test(text)) return { stop: "malformed_call", calls: [] };
    // Ollama's own 404 is about the model; any other means that the host lacks the route.
    if (response.status === 405 || (response.status === 404 && !/\bmodel\b/i.test(text))) {
      const ending = await (await this.#compatible()).stream(request, sink, signal);
      this.#lacksNativeChat = true;
      return ending;
    }
    throw refusalOf(response, text);
  }
}
