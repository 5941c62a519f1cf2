import { sleep } from "../base/async.ts";
import type { TenantStore } from "../store/tenant_store.ts";
import type { Slot } from "./admission/limits.ts";

const FIRST_WAIT_MS = 100;
const LONGEST_WAIT_MS = 3000;

/** A run's place under its tenant's concurrency limit. It gives it up while it waits for a person. */
export class HeldSlot {
  #freeing?: Promise<void>;
  #taking?: Promise<void>;

  /** `tryToTake` gives `undefined` while the tenant is full. */
  constructor(private slot: Slot | undefined, private tryToTake: () => Promise<Slot | undefined>) {}

  /** Waits until the run holds a place. */
  async take(signal: AbortSignal): Promise<void> {
    if (this.slot) return;
    this.#taking ??= this.#take(signal).finally(() => this.#taking = undefined);
    await this.#taking;
  }

  async #take(signal: AbortSignal): Promise<void> {
    await this.#freeing;
    for (let waitMs = FIRST_WAIT_MS;; waitMs = Math.min(2 * waitMs, LONGEST_WAIT_MS)) {
      this.slot = await this.tryToTake();
      if (this.slot) return;
      await sleep(waitMs, signal);
    }
  }

  free(): void {
    this.#freeing = this.slot?.free() ?? this.#freeing;
    this.slot = undefined;
  }

  /** Frees it as part of the run's last write. */
  readonly freeIn = async (store: TenantStore): Promise<void> => await this.slot?.freeIn(store);
}
