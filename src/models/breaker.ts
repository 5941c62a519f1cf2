import { ModelError } from "./errors.ts";

const FAILURES_TO_OPEN = 5;
const COOLDOWN_MS = 30_000;

/** Stops calls to a provider that keeps failing, so that runs fail at once instead of piling up in retries. */
export class Breaker {
  #failures = 0;
  #openUntil = 0;
  #probing = false;

  constructor(private onOpen: () => void, private now: () => number = Date.now) {}

  async guard<T>(call: () => Promise<T>): Promise<T> {
    const isProbe = this.#failures >= FAILURES_TO_OPEN;
    if (isProbe && (this.#probing || this.now() < this.#openUntil)) {
      throw new ModelError("circuit_open", "calls are paused after repeated failures");
    }
    if (isProbe) this.#probing = true;
    try {
      const result = await call();
      this.#failures = 0;
      return result;
    } catch (error) {
      // A cancelled call or a refused request says nothing about the provider's health.
      const { status = 500, transient } = error instanceof ModelError ? error.traits : {};
      const counts = status === 429 || (transient && status >= 500);
      if (counts && (++this.#failures === FAILURES_TO_OPEN || isProbe)) {
        this.#openUntil = this.now() + COOLDOWN_MS;
        this.onOpen();
      }
      throw error;
    } finally {
      if (isProbe) this.#probing = false;
    }
  }
}
