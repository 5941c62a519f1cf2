import type { RunEvent } from "../../agent/events.ts";
import { sleep } from "../../base/async.ts";
import { messageOf } from "../../base/errors.ts";
import type { Log } from "../../base/log.ts";
import { type LoggedEvent, RunEvents } from "../../store/runs/events.ts";
import { Orphans } from "../../store/runs/orphans.ts";
import { Servers } from "../../store/runs/servers.ts";
import { RunSteps } from "../../store/runs/steps.ts";
import { type Database, DatabaseUnavailable, type Sql } from "../../store/sql/sql.ts";
import { TenantStore } from "../../store/tenant_store.ts";
import { UsageTally } from "../../store/usage/tally.ts";
import { storeEnding, toLogged } from "./ending.ts";
import type { Batch, LiveLog } from "./live_log.ts";

const RETRY_MS = 250;
/** How long writes to a SQLite file that is there, but full or broken, are tried. */
const MAX_FAILING_MS = 1000;
/** Writes are spaced by this much for each open run, up to a limit: none on an idle server, large batches on a busy one. */
const GAP_MS_PER_RUN = 0.25;
const MAX_GAP_MS = 50;

interface Entry {
  live: LiveLog;
  batch: Batch;
  /** Set by the write. */
  logged: LoggedEvent[];
  closing?: RunEvent[];
}

/** The server's right to write to its runs' logs. */
export interface WriteRight {
  readonly id: string;
  /** How long the database may be away before the runs are given up. */
  readonly maxOutageMs: number;
  /** Gives up the runs that are held under this id. */
  forfeit(id: string, reason: string): Promise<void>;
}

/** Stores what is new of all this server's runs, in one transaction at a time. */
export class LogWriter {
  #dirty: LiveLog[] = [];
  #writing?: Promise<void>;
  #lastWrite = 0;

  constructor(private db: Database, private lease: WriteRight, private log: Log, private openRuns: () => number) {}

  /** Notes that a log has a new batch. */
  readonly touch = (live: LiveLog): void => {
    this.#dirty.push(live);
    this.#writing ??= this.#drain();
  };

  async idle(): Promise<void> {
    await this.#writing;
  }

  async #drain(): Promise<void> {
    do {
      const wait = this.#lastWrite + Math.min(MAX_GAP_MS, this.openRuns() * GAP_MS_PER_RUN) - performance.now();
      await (wait >= 1 ? sleep(wait) : new Promise((resolve) => setImmediate(resolve)));
      this.#lastWrite = performance.now();
      const entries = this.#dirty.splice(0).map((live): Entry => ({ live, batch: live.take(), logged: [] }));
      // Every server locks conversations and runs in this order, so that no two writers wait for each other.
      entries.sort(({ live: { run: a } }, { live: { run: b } }) =>
        a.conversation_id - b.conversation_id || a.id - b.id
      );
      await this.#writeUntilStored(entries);
      for (const { batch } of entries) batch.stored?.resolve();
    } while (this.#dirty.length);
    this.#writing = undefined;
  }

  /** Rides out a short outage. Past the longest that the lease allows, the runs are given up. */
  async #writeUntilStored(entries: Entry[]): Promise<void> {
    const began = performance.now();
    // Live text does not wait for the disk; a step or an ending does, and so makes all before it safe too.
    const syncLater = !entries.some(({ batch }) => batch.exit || batch.stored);
    for (let tries = 1;; tries++) {
      entries = entries.filter(({ live }) => !live.isDropped);
      if (!entries.length) return;
      // The lease that these runs belong to, which may have been replaced by the time the write has its turn.
      const serverId = this.lease.id;
      try {
        const isHeld = await this.db.transaction((tx) => this.#write(tx, serverId, entries), { syncLater });
        if (isHeld) return entries.forEach(publish);
        await this.lease.forfeit(serverId, "another server has taken over its runs");
      } catch (error) {
        if (tries === 1) this.log.error("log_write_failed", { error: messageOf(error) });
        const isWorthWaiting = this.db.isShared || error instanceof DatabaseUnavailable;
        const limitMs = isWorthWaiting ? this.lease.maxOutageMs : MAX_FAILING_MS;
        if (performance.now() - began > limitMs) await this.lease.forfeit(serverId, messageOf(error));
        await sleep(RETRY_MS);
      }
    }
  }

  /** Returns false, having written nothing, if this server no longer holds its lease. */
  async #write(tx: Sql, serverId: string, entries: Entry[]): Promise<boolean> {
    if (this.db.isShared && !await new Servers(tx).lock(serverId)) return false;
    const tally = new UsageTally(tx);
    for (const entry of entries) {
      const { live: { run, state, lastSeq }, batch: { events, writes, exit } } = entry;
      for (const write of writes) await write(new TenantStore(tx, run.tenant_id));
      if (exit && "ending" in exit) {
        entry.closing = await storeEnding(tx, run, state, exit.ending);
        // An ending that is already stored, by a commit whose answer was lost, is left for followers to read.
        entry.logged = entry.closing ? toLogged([...events, ...entry.closing], lastSeq) : [];
        tally.addEnded(run, entry.logged);
      } else {
        if (exit) await new Orphans(tx).release(run, serverId, exit.awaitedApprovals);
        entry.logged = toLogged(events, lastSeq);
        await tally.addRun(run, entry.logged);
      }
    }
    const grown = entries.filter(({ logged }) => logged.length);
    await new RunEvents(tx).append(grown.map(({ live, logged }) => ({ runId: live.run.id, events: logged })));
    await new RunSteps(tx).append(
      entries.filter(({ batch: { steps, exit } }) => steps.length && !(exit && "ending" in exit))
        .map(({ live, batch }) => ({ runId: live.run.id, position: live.position, steps: batch.steps })),
    );
    if (this.db.isShared) await new RunEvents(tx).announce(grown.map(({ live }) => live.run.request_id));
    await tally.store();
    return true;
  }
}

function publish({ live, batch, logged, closing }: Entry): void {
  if (live.isDropped) return;
  if (batch.steps.length) live.position++;
  live.closing = closing;
  live.publish(logged, batch.exit !== undefined);
}
