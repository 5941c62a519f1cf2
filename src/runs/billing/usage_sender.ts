import { messageOf } from "../../base/errors.ts";
import type { Log } from "../../base/log.ts";
import type { Database } from "../../store/sql/sql.ts";
import { USAGE_TOPIC, UsageRecords } from "../../store/tenants/usage_records.ts";
import type { Billing } from "./billing.ts";
import { PeriodicTask } from "../../base/periodic_task.ts";

const BATCH = 16;
/** Longer than a post can take, so that no other server sends a record that is on its way. */
const HOLD_MS = 8000;
const MAX_BACKOFF_MS = 300_000;

/** The answer's status, or why there was none. */
type Answer = number | string;

const isRefusal = (answer: Answer): boolean =>
  typeof answer === "number" && answer >= 400 && answer < 500 && answer !== 408 && answer !== 429;
const isFinal = (answer: Answer): boolean => isRefusal(answer) || (typeof answer === "number" && answer < 300);

/** Sends one batch. Returns whether to go on: after a failure the rest wait, so that an outage is not hammered. */
async function sendBatch(db: Database, billing: Billing, log: Log): Promise<boolean> {
  const due = await new UsageRecords(db).claim(BATCH, HOLD_MS);
  if (!due.length) return false;
  const sent = await Promise.all(due.map(async (record) => (
    { ...record, answer: await billing.post("usage/record", record.body).then(({ status }) => status, messageOf) }
  )));
  await db.transaction(async (tx) => {
    const records = new UsageRecords(tx);
    for (const { id, attempts, answer } of sent) {
      await (isFinal(answer)
        ? records.remove(id)
        : records.postpone(id, Math.min(MAX_BACKOFF_MS, 500 * 2 ** attempts)));
    }
  });
  for (const { answer, body } of sent) {
    if (isRefusal(answer)) log.error("usage_refused", { status: answer, record: body });
  }
  const failed = sent.find(({ answer }) => !isFinal(answer));
  if (failed) log.warn("usage_postponed", { answer: failed.answer });
  return !failed;
}

/** Delivers stored usage records until the billing service has accepted or refused each. */
export function startUsageSender(db: Database, billing: Billing, log: Log): PeriodicTask {
  const task = new PeriodicTask("usage_delivery", log, async () => {
    while (await sendBatch(db, billing, log));
  });
  db.listen(USAGE_TOPIC, () => task.run());
  return task.every(1000);
}
