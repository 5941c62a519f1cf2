import type { Log } from "../../base/log.ts";
import { PeriodicTask } from "../../base/periodic_task.ts";
import type { Database } from "../../store/sql/sql.ts";
import { USAGE_TOPIC, type UsageRecord, UsageRecords } from "../../store/tenants/usage_records.ts";
import type { SlotHolder } from "../admission/limits.ts";

/** What a record's row is to become. With no body it is removed. */
interface Change {
  body?: string;
  isOpen?: boolean;
}

/**
 * Stores usage records so that no call is lost or doubled. A call's record is stored as an estimate before the call is
 * made, and replaced under the same id when its counts are known. Only if this server dies is the estimate sent.
 */
export class Ledger {
  #changes = new Map<string, Change>();
  #writing: PeriodicTask;

  constructor(private db: Database, private holder: SlotHolder, log: Log) {
    this.#writing = new PeriodicTask("usage_write", log, () => this.#write()).every(1000);
  }

  /** Stores the estimate for a call that is about to be made. If this throws, the call must not be. */
  async open(record: UsageRecord): Promise<void> {
    const serverId = await this.holder.current();
    await this.db.transaction((tx) => new UsageRecords(tx).put(record, serverId), { syncLater: true });
  }

  /** Raises the estimate of a call that is still streaming. */
  revise({ id, body }: UsageRecord): void {
    this.#changes.set(id, { body, isOpen: true });
  }

  settle({ id, body }: UsageRecord): void {
    this.#changes.set(id, { body });
    this.#writing.run();
  }

  /** For a call that the provider turned away, which costs nothing. */
  withdraw(id: string): void {
    this.#changes.set(id, {});
    this.#writing.run();
  }

  /** Never rejects: what cannot be written now is written later. */
  async flush(): Promise<void> {
    if (this.#changes.size) await this.#writing.run();
  }

  async #write(): Promise<void> {
    const batch = [...this.#changes];
    if (!batch.length) return;
    await this.db.transaction(async (tx) => {
      const records = new UsageRecords(tx);
      for (const [id, { body, isOpen }] of batch) {
        if (!body) await records.remove(id);
        else await (isOpen ? records.revise({ id, body }) : records.put({ id, body }));
      }
      await tx.notify(USAGE_TOPIC);
    }, { syncLater: true });
    for (const [id, change] of batch) if (this.#changes.get(id) === change) this.#changes.delete(id);
  }

  async stop(): Promise<void> {
    await this.flush();
    await this.#writing.stop();
  }
}
