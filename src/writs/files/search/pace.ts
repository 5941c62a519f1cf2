import { sleep } from "../../../base/async.ts";
import { UserError } from "../../../base/errors.ts";

const SLICE_MS = 30;
const LIMIT_SECONDS = 30;

export class TooSlow extends UserError {}

/** Lets long work share the event loop, be cancelled and run out of time: `if (pace.isDue) await pace.rest()`. */
export class Pace {
  readonly #began = performance.now();
  #restedAt = this.#began;

  constructor(readonly signal: AbortSignal) {}

  get isDue(): boolean {
    return performance.now() - this.#restedAt > SLICE_MS;
  }

  async rest(): Promise<void> {
    await sleep(0, this.signal);
    this.#restedAt = performance.now();
    if (this.#restedAt - this.#began > LIMIT_SECONDS * 1000) throw new TooSlow(`stopped after ${LIMIT_SECONDS} s`);
  }
}
