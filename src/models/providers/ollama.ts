import { lazy } from "../../base/async.ts";
import { BoundedMap } from "../../base/bounded_map.ts";
import { errorInStream, ModelError, refusal, unfinished } from "../errors.ts";
import { estimatePrompt } from "../tokens.ts";
import type { ModelRequest, Provider, ReplySink, StopReason } from "../types.ts";
import { parseJson, readLines } from "./wire.ts";

const BASE_CONTEXT = 16_384;
/** No chat model has a smaller window, so a prompt under this needs no look-up of the model's limit. */
const SMALLEST_CONTEXT = 2048;
const LOOKUP_TIMEOUT_MS = 3000;

interface ChatLine {
  message?: { content?: string };
  done?: boolean;
  done_reason?: string;
  prompt_eval_count?: number;
  eval_count?: number;
  error?: string;
}

/** Ollama's native API, the only one that can set the context size. */
export class Ollama implements Provider {
  #limits = new BoundedMap<string, number>(200);
  #lacksNativeChat = false;
  #compatible = lazy(async () => (await import("./openai.ts")).openAiProvider(`${this.url}/v1`, undefined, false));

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

  /** The installed chat models, or `undefined` if no Ollama answers. */
  async list(): Promise<string[] | undefined> {
    const reply = await this.#lookUp<{ models?: { name: string }[] }>("/api/tags");
    return reply && (reply.models ?? []).map(({ name }) => name).filter((name) => !/embed/i.test(name));
  }

  async contextLimit(model: string): Promise<number | undefined> {
    if (!this.#limits.has(model)) {
      const info = (await this.#lookUp<{ model_info?: Record<string, unknown> }>("/api/show", { model }))?.model_info;
      const limit = info?.[`${info["general.architecture"]}.context_length`];
      if (typeof limit === "number") this.#limits.set(model, limit);
    }
    return this.#limits.get(model);
  }

  /** Ollama cuts a prompt that outgrows `num_ctx` in silence, and reloads the model when it changes: so it doubles. */
  async #contextFor(request: ModelRequest): Promise<number> {
    const prompt = estimatePrompt(request);
    let size = BASE_CONTEXT;
    if (prompt < SMALLEST_CONTEXT && prompt + request.maxTokens <= size) return size;
    const limit = await this.contextLimit(request.model) ?? Infinity;
    if (prompt > limit) {
      throw new ModelError("request_too_large", `the prompt is about ${prompt} tokens, and the model takes ${limit}`);
    }
    while (size < prompt + request.maxTokens) size *= 2;
    return Math.min(size, limit);
  }

  async stream(request: ModelRequest, sink: ReplySink, signal: AbortSignal): Promise<StopReason> {
    if (this.#lacksNativeChat) return (await this.#compatible()).stream(request, sink, signal);
    const { model, system, maxTokens, temperature } = request;
    const messages = request.messages.map(({ role, content, images }) => (
      { role, content, images: images?.map(({ data }) => data) }
    ));
    const body = JSON.stringify({
      model,
      stream: true,
      messages: system ? [{ role: "system", content: system }, ...messages] : messages,
      options: { num_ctx: await this.#contextFor(request), num_predict: maxTokens, temperature },
    });
    const headers = { "content-type": "application/json" };
    const response = await fetch(`${this.url}/api/chat`, { method: "POST", headers, signal, body });
    if (response.ok) return readChat(response, sink);

    const text = await response.text();
    // Ollama's own 404 is about the model; any other means that the host lacks the route.
    if (response.status === 405 || (response.status === 404 && !/\bmodel\b/i.test(text))) {
      const stop = await (await this.#compatible()).stream(request, sink, signal);
      this.#lacksNativeChat = true;
      return stop;
    }
    throw refusal(response.status, text.startsWith("{") ? parseJson(text) : text, response.headers);
  }
}

async function readChat(response: Response, sink: ReplySink): Promise<StopReason> {
  let stop = undefined as string | undefined;
  await readLines(response, sink, (json) => {
    if (!json.trim()) return "";
    const line = parseJson<ChatLine>(json);
    if (line.error) throw errorInStream(line.error);
    if (line.done) {
      stop = line.done_reason ?? "stop";
      sink.usage({ input: line.prompt_eval_count ?? 0, output: line.eval_count ?? 0, cacheRead: 0, cacheWrite: 0 });
    }
    return line.message?.content ?? "";
  });
  if (stop === "stop") return "complete";
  if (stop === "length") return "token_limit";
  throw unfinished(stop);
}
