import type { RunEvent } from "../../agent/events.ts";
import { sleep } from "../../base/async.ts";
import { messageOf } from "../../base/errors.ts";
import type { Log } from "../../base/log.ts";
import { type LoggedEvent, RunEvents } from "../../store/runs/events.ts";
import { Servers } from "../../store/runs/servers.ts";
import type { Database, Sql } from "../../store/sql/sql.ts";
import { TenantStore } from "../../store/tenant_store.ts";
import { type UsageRecord, UsageRecords } from "../../store/tenants/usage_records.ts";
import { UsageTally } from "../../store/usage/tally.ts";
import { closingEvents, type Ending, storeEnding, toLogged } from "./ending.ts";
import type { LiveLog } from "./live_log.ts";

export const USAGE_TOPIC = "usage";

const RETRY_MS = 250;
/** Writes are spaced by this much for each open run, up to a limit: none on an idle server, large batches on a busy one. */
const GAP_MS_PER_RUN = 0.25;
const MAX_GAP_MS = 50;

interface Entry {
  live: LiveLog;
  events: RunEvent[];
  ending?: Ending;
  /** Set by the write. */
  stored: LoggedEvent[];
}

/** The server's right to write to its runs' logs. */
export interface WriteRight {
  readonly id: string;
  /** How long writes may keep failing before the runs are given up. */
  readonly maxOutageMs: number;
  /** Gives up the runs that are held under this id. */
  forfeit(id: string, reason: string): Promise<void>;
}

/** Stores the new events of all this server's runs, and their usage records, in one transaction at a time. */
export class LogWriter {
  #dirty = new Set<LiveLog>();
  #usage: UsageRecord[] = [];
  #writing?: Promise<void>;
  #lastWrite = 0;

  constructor(private db: Database, private lease: WriteRight, private log: Log, private openRuns: () => number) {}

  /** Notes that a log has pending events or an ending. */
  touch(live: LiveLog): void {
    this.#dirty.add(live);
    this.#writing ??= this.#drain();
  }

  addUsage(record: UsageRecord): void {
    this.#usage.push(record);
    this.#writing ??= this.#drain();
  }

  async idle(): Promise<void> {
    await this.#writing;
  }

  async #drain(): Promise<void> {
    do {
      const wait = this.#lastWrite + Math.min(MAX_GAP_MS, this.openRuns() * GAP_MS_PER_RUN) - performance.now();
      await (wait >= 1 ? sleep(wait) : new Promise((resolve) => setImmediate(resolve)));
      this.#lastWrite = performance.now();
      const batch = [...this.#dirty].map((live): Entry => (
        { live, events: live.pending.splice(0), ending: live.ending, stored: [] }
      ));
      this.#dirty.clear();
      // Every server locks conversations and runs in this order, so that no two writers wait for each other.
      batch.sort(({ live: { run: a } }, { live: { run: b } }) => a.conversation_id - b.conversation_id || a.id - b.id);
      await this.#writeUntilStored(batch, this.#usage.splice(0));
    } while (this.#dirty.size || this.#usage.length);
    this.#writing = undefined;
  }

  /** Rides out a short outage. Past the longest that the lease allows, the runs are given up, but their usage is still owed. */
  async #writeUntilStored(batch: Entry[], usage: UsageRecord[]): Promise<void> {
    const began = performance.now();
    // Live text does not wait for the disk; an ending or a debt does, and so makes all before it safe too.
    const syncLater = !usage.length && !batch.some(({ ending }) => ending);
    for (let tries = 1;; tries++) {
      batch = batch.filter(({ live }) => !live.isDropped);
      if (!batch.length && !usage.length) return;
      // The lease that these runs belong to, which may have been replaced by the time the write has its turn.
      const serverId = this.lease.id;
      try {
        if (!await this.db.transaction((tx) => this.#write(tx, serverId, batch, usage), { syncLater })) {
          await this.lease.forfeit(serverId, "another server has taken over its runs");
          continue;
        }
        for (const { live, stored, ending } of batch) if (!live.isDropped) live.publish(stored, ending !== undefined);
        return;
      } catch (error) {
        if (tries === 1) this.log.error("log_write_failed", { error: messageOf(error) });
        if (batch.length && performance.now() - began > this.lease.maxOutageMs) {
          await this.lease.forfeit(serverId, messageOf(error));
        } else if (!batch.length && this.#dirty.size) return void this.#usage.push(...usage);
        await sleep(RETRY_MS);
      }
    }
  }

  /** Returns false, having written nothing, if this server no longer holds its lease. */
  async #write(tx: Sql, serverId: string, batch: Entry[], usage: UsageRecord[]): Promise<boolean> {
    if (batch.length && this.db.isShared && !await new Servers(tx).lock(serverId)) return false;
    const tally = new UsageTally(tx);
    for (const entry of batch) {
      const { live, events, ending } = entry;
      const store = new TenantStore(tx, live.run.tenant_id);
      const final = ending && await storeEnding(store, live.run, ending);
      if (final) live.ending = final;
      if (ending) await live.slot.freeIn(store);
      // An ending that is already stored, by a commit whose answer was lost, is left for followers to read.
      if (ending && !final) entry.stored = [];
      else entry.stored = toLogged(final ? [...events, ...closingEvents(live.run, final)] : events, live.lastSeq);
      await tally.addRun(live.run, entry.stored);
    }
    const grown = batch.filter(({ stored }) => stored.length);
    await new RunEvents(tx).append(grown.map(({ live, stored }) => ({ runId: live.run.id, events: stored })));
    if (this.db.isShared) await new RunEvents(tx).announce(grown.map(({ live }) => live.run.request_id));
    if (usage.length) {
      await new UsageRecords(tx).add(usage);
      await tx.notify(USAGE_TOPIC);
    }
    await tally.store();
    return true;
  }
}
