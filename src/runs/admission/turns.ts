import { KeyedQueue, sleep } from "../../base/async.ts";
import { MB } from "../../base/text.ts";
import type { Sql, Value } from "../../store/sql/sql.ts";

/** A tenant has company for this long after another's request. */
const COMPANY_MS = 30_000;
/** Work that can pause does so after this long. */
const SLICE_MS = 4;
/** A turn that holds the event loop for longer than this is followed by a rest. */
const LONG_TURN_MS = 15;
const REST_FACTOR = 4;
const MAX_REST_MS = 1000;
/** About four times what it takes to parse, store or send a megabyte. */
const REST_MS_PER_MB = 40;

/**
 * Shares the event loop between tenants. A tenant's requests and delegated calls start one at a time, with everyone
 * else's work between them, and the tenant rests after one that held the loop for long. A tenant that is alone never
 * waits.
 */
export class Turns {
  #queue = new KeyedQueue<number>();
  #latest = { tenantId: 0, at: -Infinity };
  /** When a tenant other than the latest was last seen. */
  #otherAt = -Infinity;

  /** Whether more than one tenant has been served lately. */
  get isShared(): boolean {
    return performance.now() - this.#otherAt <= COMPANY_MS;
  }

  /** Resolves in the tenant's turn, which lasts until the caller next waits for a timer or for input or output. */
  take(tenantId: number): Promise<void> | undefined {
    const now = performance.now();
    if (tenantId !== this.#latest.tenantId) this.#otherAt = this.#latest.at;
    this.#latest = { tenantId, at: now };
    if (!this.isShared) return undefined;
    return new Promise((begin) => {
      this.#queue.run(tenantId, async () => {
        const heldMs = await timed(begin);
        if (heldMs > LONG_TURN_MS) await sleep(Math.min(heldMs * REST_FACTOR, MAX_REST_MS));
      });
    });
  }

  /**
   * Goes between two steps that each handle a text of this size in one piece. Another tenant's request needs many trips
   * round the event loop, and without a rest it would wait for one such step on each.
   */
  rest(tenantId: number, size: number): Promise<void> | undefined {
    if (size <= MB || !this.isShared) return undefined;
    return this.#queue.run(tenantId, () => sleep(Math.min(size / MB * REST_MS_PER_MB, MAX_REST_MS)));
  }

  /** The database for one request, which waits for a new turn between statements once its slice is used up. */
  pace(sql: Sql, tenantId: number): Sql {
    let sliceEnd = performance.now() + SLICE_MS;
    const paced = async <T>(work: () => Promise<T>): Promise<T> => {
      if (performance.now() > sliceEnd) {
        const turn = this.take(tenantId);
        await turn;
        sliceEnd = performance.now() + SLICE_MS;
        // What came after the turn would not be timed, and so would earn no rest.
        if (turn) setImmediate(() => sliceEnd = 0);
      }
      return await work();
    };
    return {
      dialect: sql.dialect,
      all: <Row>(text: string, params?: readonly Value[]) => paced(() => sql.all<Row>(text, params)),
      run: (text, params) => paced(() => sql.run(text, params)),
      transaction: (work, options) => paced(() => sql.transaction(work, options)),
      lock: (name) => sql.lock(name),
      notify: (topic, payload) => sql.notify(topic, payload),
    };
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
