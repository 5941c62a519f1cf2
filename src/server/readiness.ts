import { within } from "../base/async.ts";
import { type Database, StorageFull } from "../store/sql/sql.ts";

const TIMEOUT_MS = 2000;
/** Anyone may ask, so an answer is given again for this long. */
const FRESH_MS = 250;

/** Finds out whether the database can be written, by writing to it. */
export class Readiness {
  #probe?: Promise<string>;
  #staleAt = 0;

  constructor(private db: Database, private stopping: AbortSignal) {}

  /** Why the server should get no traffic, or `""`. */
  async obstacle(): Promise<string> {
    if (this.stopping.aborted) return "the server is shutting down";
    if (!this.#probe || performance.now() > this.#staleAt) {
      this.#staleAt = Infinity;
      this.#probe = this.#write().then(
        () => "",
        (error) => error instanceof StorageFull ? "the server's storage is full" : "the database is unavailable",
      ).finally(() => this.#staleAt = performance.now() + FRESH_MS);
    }
    return await within(TIMEOUT_MS, this.#probe) ?? "the database is locked or does not answer";
  }

  async #write(): Promise<void> {
    if (await this.db.hasRoom?.() === false) throw new StorageFull();
    const text = `INSERT INTO write_probe VALUES (1, ${this.db.dialect.nowMs})
      ON CONFLICT (id) DO UPDATE SET written_ms = excluded.written_ms`;
    await this.db.transaction((tx) => tx.run(text), { syncLater: true });
  }
}
