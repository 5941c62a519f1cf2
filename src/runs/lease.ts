import { within } from "../base/async.ts";
import type { Log } from "../base/log.ts";
import { randomHex } from "../base/text.ts";
import { Servers } from "../store/servers.ts";
import { type Database, DatabaseUnavailable } from "../store/sql.ts";
import { Chore } from "./chore.ts";
import { closeOrphans } from "./recovery.ts";

/** A SQLite server is alone, so nobody is waiting for its lease to lapse. */
const FOREVER_MS = 1e14;
const SQLITE_PATIENCE_MS = 1000;
const RECOVERY_WAIT_MS = 3000;

export interface LeaseHolder {
  /** Stops every run at once. Returns what to call once it is known whether their endings could be stored. */
  dropRuns(): (wereClosed: boolean) => void;
}

/**
 * This server's right to its runs. It is renewed while the server lives. If it lapses, or the runs' logs cannot be
 * written, the runs are stopped and closed as orphans, and the server carries on under a new id.
 */
export class Lease {
  id = randomHex(8);
  /** How long writes may keep failing before the runs are given up. */
  readonly patienceMs: number;
  #leaseMs: number;
  #servers: Servers;
  #isHeld = false;
  #renewedAt = 0;
  #forfeiting?: Promise<void>;
  #upkeep: Chore;
  #watchdog?: ReturnType<typeof setInterval>;

  constructor(private db: Database, private log: Log, seconds: number, private holder: LeaseHolder) {
    this.#leaseMs = db.isShared ? Math.round(seconds * 1000) : FOREVER_MS;
    this.patienceMs = db.isShared ? this.#leaseMs : SQLITE_PATIENCE_MS;
    this.#servers = new Servers(db);
    this.#upkeep = new Chore("lease", log, () => this.#keep());
  }

  async start(): Promise<void> {
    if (!this.db.isShared) await this.#servers.removeAll();
    await this.#keep();
    const period = Math.min(this.#leaseMs / 4, 2000);
    this.#upkeep.every(period);
    // Apart from the renewal, which may be stuck on a database that does not answer.
    this.#watchdog = setInterval(() => {
      if (performance.now() - this.#renewedAt > this.#leaseMs) this.forfeit("it could not be renewed in time");
    }, period);
  }

  /** The id under which a new run or slot is taken. */
  async current(): Promise<string> {
    if (!this.#isHeld) await this.#upkeep.run();
    if (!this.#isHeld) throw new DatabaseUnavailable("this server holds no lease");
    return this.id;
  }

  forfeit(reason: string): Promise<void> {
    if (!this.#isHeld) return this.#forfeiting ?? Promise.resolve();
    this.#isHeld = false;
    this.log.error("lease_lost", { reason });
    const settle = this.holder.dropRuns();
    return this.#forfeiting = within(RECOVERY_WAIT_MS, this.#upkeep.run()).then(() => settle(this.#isHeld));
  }

  async #keep(): Promise<void> {
    const askedAt = performance.now();
    if (!this.#isHeld) {
      await this.#servers.remove(this.id);
      await closeOrphans(this.db, this.log);
      await this.#servers.register(this.id = randomHex(8), this.#leaseMs);
      this.#renewedAt = askedAt;
      this.#isHeld = true;
    } else if (this.db.isShared) {
      if (!await this.#servers.renew(this.id, this.#leaseMs)) {
        return void this.forfeit("another server has struck it off");
      }
      this.#renewedAt = askedAt;
      await closeOrphans(this.db, this.log);
    }
  }

  /** Gives the lease up, so that other servers close at once whatever is still open. */
  async stop(): Promise<void> {
    clearInterval(this.#watchdog);
    await this.#upkeep.stop();
    await this.#servers.remove(this.id).catch(() => {});
  }
}
