import { messageOf } from "./errors.ts";
import type { Log } from "./log.ts";

/** Background work that runs on a timer and on demand, never twice at once. A failure is logged once per spell. */
export class PeriodicTask {
  #timer?: ReturnType<typeof setInterval>;
  #running?: Promise<void>;
  #isWanted = false;
  #isFailing = false;
  #isStopped = false;

  constructor(private name: string, private log: Log, private work: () => Promise<unknown>) {}

  every(ms: number): this {
    this.#timer = setInterval(() => this.run(), ms);
    return this;
  }

  /** Runs it now, or once more after the current run. Never rejects. */
  run(): Promise<void> {
    this.#isWanted = true;
    return this.#running ??= this.#drain();
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    clearInterval(this.#timer);
    await this.#running;
  }

  async #drain(): Promise<void> {
    await undefined; // Lets `run` store this promise before it can settle.
    while (this.#isWanted && !this.#isStopped) {
      this.#isWanted = false;
      try {
        await this.work();
        if (this.#isFailing) this.log.info(`${this.name}_recovered`);
        this.#isFailing = false;
      } catch (error) {
        if (!this.#isFailing) this.log.error(`${this.name}_failed`, { error: messageOf(error) });
        this.#isFailing = true;
      }
    }
    this.#running = undefined;
  }
}
