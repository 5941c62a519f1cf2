/** How long a service that says it is at work may stay silent, as Ollama does while it loads a large model. */
const MAX_WORKING_MS = 15 * 60_000;

/** Calls `onSilence` once nothing has been heard for `limitMs`. Hearing something costs no timer. */
export class Watchdog {
  #heardAt = performance.now();
  #timer?: ReturnType<typeof setTimeout>;

  constructor(private limitMs: number, private onSilence?: () => void, private isWorking?: () => Promise<boolean>) {
    // A process's first `setTimeout` loads Node's timers, which would hold the first model call back by 10 ms.
    AbortSignal.timeout(Math.min(Math.ceil(limitMs), 1000)).onabort = () => this.#check();
  }

  heard(): void {
    this.#heardAt = performance.now();
  }

  stop(): void {
    // The first check cannot be called off, and through these it would keep the whole run in memory until then.
    this.onSilence = this.isWorking = undefined;
    if (this.#timer) clearTimeout(this.#timer);
  }

  async #check(): Promise<void> {
    if (!this.onSilence) return;
    const heardAt = this.#heardAt;
    const silentMs = performance.now() - heardAt;
    if (silentMs < this.limitMs) return this.#checkIn(this.limitMs - silentMs);
    const isExcused = silentMs < MAX_WORKING_MS && await this.isWorking?.();
    if (isExcused || this.#heardAt !== heardAt) this.#checkIn(this.limitMs);
    else this.onSilence?.();
  }

  #checkIn(ms: number): void {
    if (this.onSilence) this.#timer = setTimeout(() => this.#check(), ms);
  }
}
