import { RateLimited } from "../../runs/admission/limits.ts";
import { FairPool } from "./fair_pool.ts";
import { EVENT_STREAM } from "./sse.ts";

/** Fewer than the database's pool has connections by default. */
const READS_AT_ONCE = 6;

const refusal = (): Error =>
  new RateLimited("read_limit", 1, `this tenant has ${READS_AT_ONCE} answers that are still being read or sent`);

/**
 * Serves a few of each tenant's reads at a time, while the rest wait. A read lasts until its answer has been sent, so
 * clients that ask for much and take none of it hold a bounded amount of memory.
 */
export class Reads {
  #pool = new FairPool({ total: Infinity, perOwner: READS_AT_ONCE, waiting: 10_000, refusal });

  async serve(tenantId: number, answer: () => Promise<Response>, info: Deno.ServeHandlerInfo): Promise<Response> {
    await this.#pool.take(tenantId, 1);
    const free = (): void => this.#pool.free(tenantId, 1);
    let response: Response | undefined;
    try {
      return response = await answer();
    } finally {
      // Event streams have limits of their own.
      if (!response || response.headers.get("content-type") === EVENT_STREAM) free();
      else info.completed.then(free, free);
    }
  }
}
