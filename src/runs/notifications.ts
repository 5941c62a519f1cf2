import { onAbort, within } from "../base/async.ts";
import { type Head, type Notification, Notifications, notificationTopic } from "../store/runs/notifications.ts";
import type { LoggedEvent } from "../store/runs/events.ts";
import { type Database, DatabaseUnavailable } from "../store/sql/sql.ts";
import { RunRefused } from "./spec.ts";

/** The most that a lost announcement delays a notification, or that a stream outlasts its client or its token. */
const POLL_MS = 1000;

const KINDS = { running: "run.started", succeeded: "run.completed", failed: "run.failed" };

type Batches = AsyncGenerator<LoggedEvent[], void>;

function toEvent({ seq, result_summary, error_message, ...run }: Notification): LoggedEvent {
  const texts = { result_summary: result_summary || undefined, error_message: error_message || undefined };
  return { seq, type: "notification", data: JSON.stringify({ kind: KINDS[run.status], ...run, ...texts }) };
}

/** Moves `place` past what it returns. Finds nothing while the database is away, so a stream outlasts an outage. */
async function readOn(notifications: Notifications, place: Head): Promise<Notification[] | "revoked"> {
  try {
    const head = await notifications.head();
    if (head?.token_hash !== place.token_hash) return "revoked";
    const batch = head.seq > place.seq ? await notifications.after(place.seq) : [];
    place.seq = batch.at(-1)?.seq ?? head.seq;
    return batch;
  } catch (error) {
    if (error instanceof DatabaseUnavailable) return [];
    throw error;
  }
}

async function* follow(db: Database, tenantId: number, place: Head, stopping: AbortSignal): Batches {
  yield [{ seq: place.seq, type: "open", data: JSON.stringify({ ok: true }) }];
  while (!stopping.aborted) {
    // Listening starts before the read, so that news between the two is not missed.
    const { promise: news, resolve } = Promise.withResolvers<void>();
    const listeners = [db.listen(notificationTopic(tenantId), () => resolve()), onAbort(stopping, resolve)];
    try {
      const batch = await readOn(new Notifications(db, tenantId), place);
      if (batch === "revoked") return;
      if (!batch.length) await within(POLL_MS, news);
      // Even when empty, since a generator learns only at a `yield` that its reader has left.
      yield batch.map(toEvent);
    } finally {
      for (const stopListening of listeners) stopListening();
    }
  }
}

/**
 * `open`, then the starts and ends of a tenant's scheduled runs on any server from now on, in batches. It ends when
 * `stopping` aborts, the tenant is disabled or its token is replaced. A reader pulls, so a slow one costs no memory.
 */
export async function followNotifications(db: Database, tenantId: number, stopping: AbortSignal): Promise<Batches> {
  const head = await new Notifications(db, tenantId).head();
  if (!head) throw new RunRefused("invalid or disabled token");
  return follow(db, tenantId, head, stopping);
}
