import type { Log } from "../base/log.ts";
import { PeriodicTask } from "../base/periodic_task.ts";
import type { LoggedEvent } from "../store/runs/events.ts";
import {
  type Head,
  headsOf,
  type Notification,
  Notifications,
  notificationTopic,
} from "../store/runs/notifications.ts";
import { type Database, DatabaseUnavailable } from "../store/sql/sql.ts";
import { onLeave } from "./log/leaving.ts";
import { RunRefused } from "./spec.ts";

/** The most that a lost announcement delays a notification, or that a stream outlasts its token. */
const POLL_MS = 1000;

const KINDS = { running: "run.started", succeeded: "run.completed", failed: "run.failed" };

type Batches = AsyncGenerator<LoggedEvent[], void>;

/** One stream, and how far it has read. */
interface Reader extends Head {
  tenantId: number;
  hasLeft: boolean;
  wake?(): void;
}

function toEvent({ seq, ...news }: Notification): LoggedEvent {
  const ts = Date.now();
  if ("approval_id" in news) return { seq, type: "approval_required", data: JSON.stringify({ ...news, ts }) };
  const texts = { result_summary: news.result_summary || undefined, error_message: news.error_message || undefined };
  return { seq, type: "notification", data: JSON.stringify({ kind: KINDS[news.status], ...news, ...texts, ts }) };
}

/** The open notification streams of a server. An idle one costs nothing: one poll serves them all. */
export class NotificationStreams {
  /** The streams that are waiting for news. */
  #waiting = new Set<Reader>();
  #polling: PeriodicTask;
  #isStopping = false;

  constructor(private db: Database, log: Log) {
    this.#polling = new PeriodicTask("notification_check", log, () => this.#poll()).every(POLL_MS);
  }

  /**
   * `open`, then a tenant's news on any server from now on, in batches. It ends when this server stops, the tenant is
   * disabled or its token is replaced. A reader pulls, so a slow one costs no memory.
   */
  async follow(tenantId: number): Promise<Batches> {
    const head = (await headsOf(this.db, [tenantId])).get(tenantId);
    if (!head) throw new RunRefused("invalid or disabled token");
    const reader: Reader = { ...head, tenantId, hasLeft: false };
    return onLeave(this.#follow(reader), () => {
      reader.hasLeft = true;
      reader.wake?.();
    });
  }

  async *#follow(reader: Reader): Batches {
    yield [{ seq: reader.seq, type: "open", data: JSON.stringify({ ok: true, ts: Date.now() }) }];
    while (!this.#isStopping && !reader.hasLeft) {
      const batch = await this.#next(reader);
      if (batch === "revoked") return;
      if (batch.length) yield batch.map(toEvent);
    }
  }

  /** The next notifications; or none, after a wait. */
  async #next(reader: Reader): Promise<Notification[] | "revoked"> {
    // Listening starts before the read, so that news between the two is not missed.
    const { promise: news, resolve } = Promise.withResolvers<void>();
    const stopListening = this.db.listen(notificationTopic(reader.tenantId), () => resolve());
    reader.wake = resolve;
    this.#waiting.add(reader);
    try {
      const batch = await this.#read(reader);
      if (!batch.length) await news;
      return batch;
    } finally {
      this.#waiting.delete(reader);
      stopListening();
    }
  }

  /** Moves the reader past what it returns. Finds nothing while the database is away, so a stream outlasts an outage. */
  async #read(reader: Reader): Promise<Notification[] | "revoked"> {
    const { tenantId, seq } = reader;
    try {
      const head = (await headsOf(this.db, [tenantId])).get(tenantId);
      if (head?.token_hash !== reader.token_hash) return "revoked";
      const batch = head.seq > seq ? await new Notifications(this.db, tenantId).between(seq, head.seq) : [];
      reader.seq = batch.at(-1)?.seq ?? head.seq;
      return batch;
    } catch (error) {
      if (error instanceof DatabaseUnavailable) return [];
      throw error;
    }
  }

  async #poll(): Promise<void> {
    const readers = [...this.#waiting];
    const heads = await headsOf(this.db, [...new Set(readers.map(({ tenantId }) => tenantId))]);
    for (const { tenantId, seq, token_hash, wake } of readers) {
      const head = heads.get(tenantId);
      if (head?.token_hash !== token_hash || head.seq > seq) wake?.();
    }
  }

  stop(): Promise<void> {
    this.#isStopping = true;
    for (const { wake } of this.#waiting) wake?.();
    return this.#polling.stop();
  }
}
