import { KeyedQueue, sleep } from "../../base/async.ts";

/** A tenant has company for this long after another's request. */
const COMPANY_MS = 30_000;
/** A turn that holds the event loop for longer than this is followed by a rest. */
const LONG_TURN_MS = 5;
const REST_FACTOR = 4;
const MAX_REST_MS = 1000;

/**
 * Shares the event loop between tenants. A tenant's requests start one at a time, with everyone else's work between
 * them, and the tenant rests after one that held the loop for long. A tenant that is alone never waits.
 */
export class Turns {
  #queue = new KeyedQueue<number>();
  #latest = { tenantId: 0, at: -Infinity };
  /** When a tenant other than the latest was last seen. */
  #otherAt = -Infinity;

  /** Resolves in the tenant's turn, which lasts until the caller next waits for a timer or for input or output. */
  take(tenantId: number): Promise<void> | undefined {
    const now = performance.now();
    if (tenantId !== this.#latest.tenantId) this.#otherAt = this.#latest.at;
    this.#latest = { tenantId, at: now };
    if (now - this.#otherAt > COMPANY_MS) return undefined;
    return new Promise((begin) => {
      this.#queue.run(tenantId, async () => {
        const heldMs = await timed(begin);
        if (heldMs > LONG_TURN_MS) await sleep(Math.min(heldMs * REST_FACTOR, MAX_REST_MS));
      });
    });
  }
}

/** Between two neighbouring immediates, nothing runs but the promises that the first has set going. */
function timed(begin: () => void): Promise<number> {
  let beganAt = 0;
  setImmediate(() => {
    beganAt = performance.now();
    begin();
  });
  return new Promise((resolve) => setImmediate(() => resolve(performance.now() - beganAt)));
}
