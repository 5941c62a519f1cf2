import { within } from "../../base/async.ts";
import type { Log } from "../../base/log.ts";
import { randomHex } from "../../base/text.ts";
import { Servers } from "../../store/runs/servers.ts";
import { type Database, DatabaseUnavailable, type Sql, type TransactionOptions } from "../../store/sql/sql.ts";
import { PeriodicTask } from "../../base/periodic_task.ts";
import { Recovery } from "./recovery.ts";

/** A SQLite server is alone, so nobody is waiting for its lease to lapse. */
const FOREVER_MS = 1e14;
/** How long a client waits for a new lease before it is told of the failure. */
const RECOVERY_WAIT_MS = 3000;

export interface LeaseHolder {
  /** Stops every run at once. `recovered` says whether the database then took them in hand as orphans. */
  dropRuns(recovered: Promise<boolean>): Promise<void>;
}

/**
 * This server's right to its runs. It is renewed while the server lives. If it lapses, or the runs' logs cannot be
 * written, the runs are stopped and become orphans, and the server carries on under a new id.
 */
export class Lease {
  id = randomHex(8);
  /** How long the database may be away before the runs are given up. A locked SQLite file is waited for. */
  readonly maxOutageMs: number;
  #leaseMs: number;
  #servers: Servers;
  #isHeld = false;
  #renewedAt = 0;
  #forfeiting = Promise.resolve();
  #recovery: Recovery;
  // Three timers, so that neither a long recovery nor a silent database holds up the others.
  #renewal: PeriodicTask;
  #sweep: PeriodicTask;
  #watchdog?: ReturnType<typeof setInterval>;

  constructor(
    private db: Database,
    private log: Log,
    seconds: number,
    private holder: LeaseHolder,
  ) {
    this.#leaseMs = db.isShared ? Math.round(seconds * 1000) : FOREVER_MS;
    this.maxOutageMs = db.isShared ? this.#leaseMs : Infinity;
    this.#servers = new Servers(db.reserved ?? db);
    this.#recovery = new Recovery(db, log);
    this.#renewal = new PeriodicTask("lease", log, () => this.#renew());
    this.#sweep = new PeriodicTask("recovery", log, () => this.#recovery.closeOrphans());
  }

  async start(): Promise<void> {
    if (!this.db.isShared) await this.#servers.removeAll();
    await this.#renew();
    const period = Math.min(this.#leaseMs / 4, 2000);
    this.#renewal.every(period);
    this.#watchdog = setInterval(() => {
      if (performance.now() - this.#renewedAt > this.#leaseMs) this.forfeit(this.id, "it could not be renewed in time");
    }, period);
    await this.#sweep.run();
    this.#sweep.every(period);
  }

  /** The id under which a new run or slot is taken. */
  async current(): Promise<string> {
    if (!this.#isHeld) await within(RECOVERY_WAIT_MS, this.#renewal.run());
    if (!this.#isHeld) throw new DatabaseUnavailable("this server holds no lease");
    return this.id;
  }

  /**
   * The transaction in which `work` stores a new run under this server's id. If this throws, the run must not be
   * started; should it have been stored all the same, it is closed as an orphan.
   */
  async record<T>(
    requestId: string,
    work: (tx: Sql, serverId: string) => Promise<T>,
    options?: TransactionOptions,
  ): Promise<T> {
    const id = await this.current();
    let isCommitting = false;
    const result = await this.db.transaction(async (tx) => {
      const result = await work(tx, id);
      isCommitting = true;
      return result;
    }, options).catch((error) => {
      if (isCommitting && error instanceof DatabaseUnavailable) this.#recovery.disown(requestId);
      throw error;
    });
    if (this.holds(id)) return result;
    this.#recovery.disown(requestId);
    throw new DatabaseUnavailable("this server has lost its lease");
  }

  /** Closes now the orphans that cannot go on. Never rejects. */
  sweep(): Promise<void> {
    return this.#sweep.run();
  }

  holds(id: string): boolean {
    return this.#isHeld && this.id === id;
  }

  /** Gives up the runs of the lease with this id, unless that has been done, and takes a new one. */
  forfeit(id: string, reason: string): Promise<void> {
    if (!this.holds(id)) return this.#forfeiting;
    this.#isHeld = false;
    this.log.error("lease_lost", { reason });
    this.#forfeiting = this.holder.dropRuns(within(RECOVERY_WAIT_MS, this.#recover()).then(Boolean));
    return this.#forfeiting;
  }

  async #recover(): Promise<boolean> {
    try {
      await this.current();
      await this.#recovery.closeOrphans();
      return true;
    } catch {
      return false;
    }
  }

  async #renew(): Promise<void> {
    if (!this.#isHeld) {
      await this.#servers.remove(this.id);
      this.#renewedAt = performance.now();
      this.id = randomHex(8);
      await this.#servers.register(this.id, this.#leaseMs);
      this.#isHeld = true;
    } else if (this.db.isShared) {
      const askedAt = performance.now();
      if (await this.#servers.renew(this.id, this.#leaseMs)) this.#renewedAt = askedAt;
      else this.forfeit(this.id, "another server has struck it off");
    }
  }

  /** Gives the lease up, so that other servers close or resume at once whatever is still open. */
  async stop(): Promise<void> {
    clearInterval(this.#watchdog);
    await Promise.all([this.#renewal.stop(), this.#sweep.stop()]);
    await this.#servers.remove(this.id).catch(() => {});
  }
}
