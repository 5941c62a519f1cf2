import { onAbort } from "../../base/async.ts";
import { byteLength, MB, randomHex } from "../../base/text.ts";
import type { Completion, ModelCall } from "../call.ts";
import { brokenStream, ModelError, transportFailure } from "../errors.ts";
import type { Route } from "../routing.ts";
import { BYTES_PER_TOKEN, estimatePrompt } from "../tokens.ts";
import type { ModelRequest, ReplySink, ToolCall, Usage } from "../types.ts";
import { Watchdog } from "./watchdog.ts";

/** Far above any model's output limit; it stops a broken service that never ends its reply. */
const MAX_REPLY_BYTES = 16 * MB;

/** Some services give calls no ids, or the same one. */
function withUniqueIds(calls: ToolCall[]): ToolCall[] {
  const used = new Set([""]);
  return calls.map((call) => {
    const id = used.has(call.id) ? `call_${randomHex(8)}` : call.id;
    used.add(id);
    return { ...call, id };
  });
}

/** One request to one model. */
export class Attempt implements ReplySink {
  /** Of text, reasoning and arguments together. */
  outputBytes = 0;
  #text = "";
  #unsent = { text: "", reasoning: "", arguments: "" };
  #usage?: Usage;
  #hasBegun = false;
  #watchdog?: Watchdog;

  constructor(
    private route: Route,
    private request: ModelRequest,
    private call: ModelCall,
    private onFirstOutput?: () => void,
  ) {}

  async run(idleMs: number): Promise<Completion> {
    const { route, request, call } = this;
    const provider = await route.service.provider();
    call.signal.throwIfAborted();
    const abort = new AbortController();
    const stopListening = onAbort(call.signal, () => abort.abort(call.signal.reason));
    const silence = `nothing arrived for ${idleMs / 1000} s (ARBITER_MODEL_IDLE_SECONDS)`;
    const isWorking = async (): Promise<boolean> => await provider.isWorking?.(request, this.#hasBegun) ?? false;
    this.#watchdog = new Watchdog(idleMs, () => abort.abort(brokenStream(silence)), isWorking);
    try {
      const { stop, calls, reasoning } = await provider.stream(request, this, abort.signal);
      // A service that reports no usage must not slip under a spending cap.
      this.#usage ??= this.#estimate();
      const completion: Completion = { text: this.#text, stop };
      if (calls.length) completion.calls = withUniqueIds(calls);
      if (reasoning) completion.reasoning = { model: route.key, data: reasoning };
      return completion;
    } catch (error) {
      // The provider may charge for a call that was cancelled or broke off, though it never reports the counts.
      if (call.signal.aborted || this.outputBytes) this.#usage = this.#estimate();
      if (abort.signal.aborted) throw abort.signal.reason;
      throw error instanceof ModelError ? error : transportFailure(error);
    } finally {
      this.#watchdog.stop();
      stopListening();
      if (this.#usage) await call.onUsage?.(route.id, this.#usage);
    }
  }

  text(delta: string): void {
    this.#unsent.text += delta;
  }

  reasoning(delta: string): void {
    this.#unsent.reasoning += delta;
  }

  arguments(delta: string): void {
    this.#unsent.arguments += delta;
  }

  usage(usage: Usage): void {
    this.#usage = usage;
  }

  flush(): void {
    this.#hasBegun = true;
    this.#watchdog?.heard();
    const { text, reasoning, arguments: json } = this.#unsent;
    const output = text + reasoning + json;
    if (!output) return;
    this.#unsent = { text: "", reasoning: "", arguments: "" };
    if (!this.outputBytes) this.onFirstOutput?.();
    this.outputBytes += byteLength(output);
    if (this.outputBytes > MAX_REPLY_BYTES) throw new ModelError("provider_error", "the reply does not end");
    this.#text += text;
    if (reasoning) this.call.onReasoning?.(reasoning);
    if (text) this.call.onText?.(text);
  }

  #estimate(): Usage {
    const { input = estimatePrompt(this.request), output = 0, cacheRead = 0, cacheWrite = 0 } = this.#usage ?? {};
    const written = Math.ceil(this.outputBytes / BYTES_PER_TOKEN);
    return { input, output: Math.max(output, written), cacheRead, cacheWrite, isEstimate: true };
  }
}
