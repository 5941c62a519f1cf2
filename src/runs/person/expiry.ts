import { sleep } from "../../base/async.ts";
import type { Log } from "../../base/log.ts";
import { PeriodicTask } from "../../base/periodic_task.ts";
import { Approvals, overdueApprovals } from "../../store/runs/approvals.ts";
import type { Sql } from "../../store/sql/sql.ts";

const PERIOD_MS = 1000;
const BATCH_SIZE = 200;

/** Refuses the approvals that nobody has answered in time. Any number of servers may do this at once. */
export function startApprovalExpiry(sql: Sql, log: Log): PeriodicTask {
  return new PeriodicTask("approval_expiry", log, async () => {
    for (const { id, tenant_id } of await overdueApprovals(sql, BATCH_SIZE)) {
      await new Approvals(sql, tenant_id).expire(id);
      // SQLite never yields, so requests are let in here.
      await sleep(0);
    }
  }).every(PERIOD_MS);
}
