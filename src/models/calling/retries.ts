import { sleep } from "../../base/async.ts";
import type { Completion, ModelCall } from "../call.ts";
import { ModelError } from "../errors.ts";
import type { Negotiation } from "../request/negotiation.ts";
import type { Route } from "../routing.ts";
import type { ProviderWatcher } from "../types.ts";
import { Attempt } from "./attempt.ts";

const MAX_ATTEMPTS = 4;
const MAX_RETRY_AFTER_MS = 60_000;

interface RetryOptions {
  negotiation: Negotiation;
  idleMs: number;
  watch?: ProviderWatcher;
  onFirstOutput?(): void;
}

/** How long to wait after the failure of attempt number `tries`. Throws if there is to be no other. */
function waitAfter(error: ModelError, tries: number): number {
  const { transient, retryAfterMs } = error.traits;
  if (!transient) throw error;
  const giveUp = (why: string): ModelError => new ModelError(error.code, `${error.message} (${why})`, error.traits);
  if (tries === MAX_ATTEMPTS) throw giveUp(`tried ${tries} times`);
  if (retryAfterMs && retryAfterMs > MAX_RETRY_AFTER_MS) {
    throw giveUp(`the provider asks to wait ${Math.ceil(retryAfterMs / 1000)} s`);
  }
  return Math.round(retryAfterMs ?? 250 * 2 ** tries * (0.5 + Math.random()));
}

/**
 * Calls one model: again at once if the request can give up what was refused, and again after a wait while the failure
 * looks passing. This is the only layer that retries.
 */
export async function callWithRetries(route: Route, call: ModelCall, options: RetryOptions): Promise<Completion> {
  const { negotiation, idleMs, watch, onFirstOutput } = options;
  const provider = route.service.name;

  const send = async (): Promise<Completion> => {
    while (true) {
      const request = negotiation.request();
      const attempt = new Attempt(route, request, call, onFirstOutput);
      try {
        return await attempt.run(idleMs);
      } catch (error) {
        if (!(error instanceof ModelError) || attempt.outputBytes || !negotiation.concede(request, error)) throw error;
      }
    }
  };

  for (let tries = 1;; tries++) {
    call.signal.throwIfAborted();
    await call.admit?.(route.id);
    watch?.(provider, tries === 1 ? "call" : "retry");
    try {
      const completion = await send();
      negotiation.settle();
      return completion;
    } catch (error) {
      if (!(error instanceof ModelError)) throw error;
      const { status = 0 } = error.traits;
      if (status === 429 || status >= 500) watch?.(provider, status === 429 ? "429" : "5xx");
      const waitMs = waitAfter(error, tries);
      call.onRetry?.({ attempt: tries + 1, waitMs, model: route.id, cause: error.summary });
      await sleep(waitMs, call.signal);
    }
  }
}
