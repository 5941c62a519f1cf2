import { onAbort, sleep } from "../base/async.ts";
import { MB } from "../base/text.ts";
import type { Completion, ModelCall } from "./call.ts";
import { brokenStream, ModelError, transportFailure } from "./errors.ts";
import type { Route } from "./routing.ts";
import { estimatePrompt, estimateText } from "./tokens.ts";
import type { ReplySink, Usage } from "./types.ts";
import { Watchdog } from "./watchdog.ts";

const MAX_ATTEMPTS = 4;
const MAX_RETRY_AFTER_MS = 60_000;
/** Far above any model's output limit; it stops a broken service that never ends its reply. */
const MAX_REPLY_CHARS = 16 * MB;

/** Counts what happens to a provider, for the server's metrics. */
export type ProviderWatcher = (provider: string, what: "call" | "retry" | "5xx" | "429" | "circuit_open") => void;

async function attempt(route: Route, call: ModelCall, idleMs: number): Promise<Completion> {
  const provider = await route.service.provider();
  const abort = new AbortController();
  const stopListening = onAbort(call.signal, () => abort.abort(call.signal.reason));
  const silence = `nothing arrived for ${idleMs / 1000} s (ARBITER_MODEL_IDLE_SECONDS)`;
  const watchdog = new Watchdog(idleMs, () => abort.abort(brokenStream(silence)));

  let text = "";
  let usage = undefined as Usage | undefined;
  const sink: ReplySink = {
    alive: () => watchdog.heard(),
    usage: (reported) => void (usage = reported),
    text(delta) {
      text += delta;
      if (text.length > MAX_REPLY_CHARS) throw new ModelError("provider_error", "the reply does not end");
      call.onText?.(delta);
    },
  };
  const estimate = (): Usage => ({
    input: usage?.input ?? estimatePrompt(call),
    output: Math.max(usage?.output ?? 0, estimateText(text)),
    cacheRead: usage?.cacheRead ?? 0,
    cacheWrite: usage?.cacheWrite ?? 0,
  });
  try {
    const { system, messages, maxTokens = 8192, temperature } = call;
    const request = { model: route.model, system, messages, maxTokens, temperature };
    const stop = await provider.stream(request, sink, abort.signal);
    // A service that reports no usage must not slip under a spending cap.
    usage ??= estimate();
    return { text, stop };
  } catch (error) {
    // Nor may text be had for free by cancelling just before the provider reports its counts.
    if (call.signal.aborted && text) usage = estimate();
    if (abort.signal.aborted) throw abort.signal.reason;
    throw error instanceof ModelError ? error : transportFailure(error);
  } finally {
    watchdog.stop();
    stopListening();
    if (usage) await call.onUsage?.(route.id, usage);
  }
}

/** Calls one model, trying again while the failure looks passing. This is the only layer that retries. */
export async function callWithRetries(
  route: Route,
  call: ModelCall,
  idleMs: number,
  watch?: ProviderWatcher,
): Promise<Completion> {
  const provider = route.service.name;
  for (let tries = 1;; tries++) {
    call.signal.throwIfAborted();
    await call.admit?.(route.id);
    watch?.(provider, tries === 1 ? "call" : "retry");
    try {
      return await attempt(route, call, idleMs);
    } catch (error) {
      if (!(error instanceof ModelError)) throw error;
      const { status = 0, transient, retryAfterMs } = error.traits;
      if (status === 429 || status >= 500) watch?.(provider, status === 429 ? "429" : "5xx");
      if (!transient) throw error;
      const giveUp = (why: string): ModelError => new ModelError(error.code, `${error.message} (${why})`, error.traits);
      if (tries === MAX_ATTEMPTS) throw giveUp(`tried ${tries} times`);
      if (retryAfterMs && retryAfterMs > MAX_RETRY_AFTER_MS) {
        throw giveUp(`the provider asks to wait ${Math.ceil(retryAfterMs / 1000)} s`);
      }
      const waitMs = Math.round(retryAfterMs ?? 250 * 2 ** tries * (0.5 + Math.random()));
      call.onRetry?.({ attempt: tries + 1, waitMs, model: route.id });
      await sleep(waitMs, call.signal);
    }
  }
}
