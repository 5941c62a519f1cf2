import { messageOf } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import type { Database } from "../store/sql.ts";
import { UsageRecords } from "../store/usage_records.ts";
import type { Billing } from "./billing.ts";
import { Chore } from "./chore.ts";
import { USAGE_TOPIC } from "./log_writer.ts";

const BATCH = 16;
/** Longer than a post can take, so that no other server sends a record that is on its way. */
const HOLD_MS = 8000;
const MAX_BACKOFF_MS = 300_000;

/** Delivers stored usage records until the billing service has accepted or refused each. */
export function startUsageSender(db: Database, billing: Billing, log: Log): Chore {
  const chore = new Chore("usage_delivery", log, async () => {
    for (let due; (due = await new UsageRecords(db).claim(BATCH, HOLD_MS)).length;) {
      const answers = await Promise.all(
        due.map(({ body }) => billing.post("usage/record", body).then(({ status }) => status, messageOf)),
      );
      const isFinal = answers.map((status) =>
        typeof status === "number" && (status < 300 || (status >= 400 && status < 500 && status !== 429))
      );
      const batch = due;
      await db.transaction(async (tx) => {
        const records = new UsageRecords(tx);
        for (const [i, { id, attempts }] of batch.entries()) {
          await (isFinal[i] ? records.remove(id) : records.postpone(id, Math.min(MAX_BACKOFF_MS, 500 * 2 ** attempts)));
        }
      });
      for (const [i, { body }] of due.entries()) {
        if (isFinal[i] && Number(answers[i]) >= 400) log.error("usage_refused", { status: answers[i], record: body });
      }
      // The rest wait for the next tick, so that an outage is not hammered.
      if (isFinal.includes(false)) return log.warn("usage_postponed", { answer: answers[isFinal.indexOf(false)] });
    }
  });
  db.listen(USAGE_TOPIC, () => chore.run());
  return chore.every(1000);
}
