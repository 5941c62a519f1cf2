import { sleep } from "../../base/async.ts";
import { DAY_SECONDS, epochSeconds } from "../../base/time.ts";
import { RunEvents } from "../../store/runs/events.ts";
import { PeriodicTask } from "../../base/periodic_task.ts";
import type { Host } from "../host.ts";

const PERIOD_MS = 10 * 60_000;

/** Prunes the logs of old runs and expired idempotency keys, now and from time to time. */
export function startRetention({ config, db, log }: Host, stopping: AbortSignal): PeriodicTask {
  const days = config.env.number("ARBITER_RUN_RETENTION_DAYS", 30, { max: 1e6 });
  const events = new RunEvents(db);
  const task = new PeriodicTask("retention", log, async () => {
    await events.forgetExpiredKeys();
    let runs = 0;
    // In small steps, so that requests are served between them.
    while (days && !stopping.aborted) {
      const pruned = await events.prune(Math.ceil(epochSeconds() - days * DAY_SECONDS));
      if (!pruned) break;
      runs += pruned;
      await sleep(1);
    }
    if (runs) log.info("run_logs_pruned", { runs });
  });
  task.run();
  return task.every(PERIOD_MS);
}
