import { sleep } from "../base/async.ts";
import type { Log } from "../base/log.ts";
import { DatabaseUnavailable } from "../store/sql/sql.ts";

const PAUSE_MS = 500;

/** Does `work`, and again for as long as the database is away. A try that failed may have been stored all the same. */
export type DatabaseRetry = <T>(work: (isRetry: boolean) => Promise<T>) => Promise<T>;

/** How a run waits out an outage: until it is stopped, and for no longer than `maxOutageMs` at a time. */
export function databaseRetry(log: Log, requestId: string, signal: AbortSignal, maxOutageMs: number): DatabaseRetry {
  return async (work) => {
    const deadline = performance.now() + maxOutageMs;
    for (let isRetry = false;; isRetry = true) {
      try {
        return await work(isRetry);
      } catch (error) {
        if (!(error instanceof DatabaseUnavailable) || performance.now() > deadline) throw error;
        if (!isRetry) log.warn("run_waiting", { request_id: requestId, error: error.message });
        await sleep(PAUSE_MS, signal);
      }
    }
  };
}
