/** Calls `onSilence` once nothing has been heard for `limitMs`. Hearing something costs no timer. */
export class Watchdog {
  #heardAt = performance.now();
  #timer?: ReturnType<typeof setTimeout>;

  constructor(private limitMs: number, private onSilence?: () => void) {
    // A process's first `setTimeout` loads Node's timers, which would hold the first model call back by 10 ms.
    AbortSignal.timeout(Math.min(Math.ceil(limitMs), 1000)).onabort = () => this.#check();
  }

  heard(): void {
    this.#heardAt = performance.now();
  }

  stop(): void {
    this.onSilence = undefined;
    if (this.#timer) clearTimeout(this.#timer);
  }

  #check(): void {
    const left = this.limitMs - (performance.now() - this.#heardAt);
    if (left <= 0) this.onSilence?.();
    else if (this.onSilence) this.#timer = setTimeout(() => this.#check(), left);
  }
}
