import { BoundedMap } from "../../base/bounded_map.ts";
import { ModelError } from "../errors.ts";

const FAILURES_TO_OPEN = 5;
const COOLDOWN_MS = 30_000;

interface Failing {
  failures: number;
  openUntil: number;
  isProbing: boolean;
}

/** A cancelled call or a refused request says nothing about the model's health. */
function isOutage(error: unknown): boolean {
  if (!(error instanceof ModelError)) return false;
  const { status = 500, transient = false } = error.traits;
  return status === 429 ? error.code === "rate_limited" : transient && status >= 500;
}

/** Stops calls to a model that keeps failing, so that runs fail at once instead of piling up in retries. */
export class Breaker<Model extends { key: string }> {
  /** Only a model that is failing has an entry, so names that no service knows take no room. */
  #failing = new BoundedMap<string, Failing>(1000);

  constructor(private onOpen: (model: Model) => void, private now: () => number = Date.now) {}

  /** `call` reports its first output, which is when a probe has shown that the model is back. */
  async guard<T>(model: Model, call: (onOutput: () => void) => Promise<T>): Promise<T> {
    const before = this.#failing.get(model.key);
    const probed = before && before.failures >= FAILURES_TO_OPEN ? before : undefined;
    if (probed) {
      // Writing it again keeps a model that is in use from being the one that a full map forgets.
      this.#failing.set(model.key, probed);
      if (probed.isProbing || this.now() < probed.openUntil) {
        throw new ModelError("circuit_open", "calls are paused after repeated failures");
      }
      probed.isProbing = true;
    }
    try {
      const result = await call(() => probed && this.#failing.delete(model.key));
      this.#failing.delete(model.key);
      return result;
    } catch (error) {
      if (isOutage(error)) this.#count(model, probed);
      throw error;
    } finally {
      if (probed) probed.isProbing = false;
    }
  }

  #count(model: Model, probed: Failing | undefined): void {
    const state = this.#failing.get(model.key) ?? { failures: 0, openUntil: 0, isProbing: false };
    this.#failing.set(model.key, state);
    if (++state.failures !== FAILURES_TO_OPEN && state !== probed) return;
    state.openUntil = this.now() + COOLDOWN_MS;
    this.onOpen(model);
  }
}
