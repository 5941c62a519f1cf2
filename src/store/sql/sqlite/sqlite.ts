import type { DatabaseSync } from "node:sqlite";
import { sleep, yieldToOthers } from "../../../base/async.ts";
import { Listeners } from "../listeners.ts";
import {
  type Database,
  DatabaseUnavailable,
  type Sql,
  StorageFull,
  type TransactionOptions,
  type Value,
} from "../sql.ts";
import { enableShrinking, lockForServing, openSqliteFile, SQLITE } from "./file.ts";
import { GroupCommit } from "./group_commit.ts";
import { releaseReserve, Room } from "./room.ts";
import { Statements } from "./statements.ts";

/** How long a write waits for another process to unlock the file. */
const LOCK_WAIT_MS = 15_000;
const PAGES_PER_SHRINK = 256;
const LONG_TRANSACTION_MS = 40;
const CHECKPOINT_DELAY_MS = 400;

export interface SqliteOptions {
  /** Never creates, migrates or changes the file. */
  readOnly?: boolean;
  /** Refuses to open if another server has. */
  serving?: boolean;
}

/** One connection, shared by the whole process: a statement waits while someone else's transaction is open. */
export class Sqlite implements Database {
  readonly dialect = SQLITE;
  readonly isShared = false;
  #statements: Statements;
  #listeners = new Listeners();
  #group = new GroupCommit((work) => this.transaction(work, { syncLater: true }));
  #inTransaction = false;
  #syncsLater = false;
  #waiting: (() => void)[] = [];
  #checkpointTimer?: ReturnType<typeof setTimeout>;

  private constructor(
    readonly location: string,
    private db: DatabaseSync,
    private serverLock?: Deno.FsFile,
    private room?: Room,
  ) {
    // SQLite's own waiting would block the whole process.
    db.exec("PRAGMA busy_timeout = 0");
    this.#statements = new Statements(db);
  }

  static async open(path: string, { readOnly = false, serving = false }: SqliteOptions = {}): Promise<Sqlite> {
    const db = await openSqliteFile(path, readOnly);
    try {
      if (!serving) return new Sqlite(path, db);
      const room = await Room.of(path);
      const lock = await lockForServing(path);
      enableShrinking(db, room.disk().free);
      return new Sqlite(path, db, lock, room);
    } catch (error) {
      db.close();
      throw error;
    }
  }

  #whenFree<T>(use: () => Promise<T>): Promise<T> {
    return this.#inTransaction ? new Promise((resolve) => this.#waiting.push(() => resolve(use()))) : use();
  }

  /** Does `use` in its turn, and again while the file is locked or if the reserve can make room for it. */
  async #attempt<T>(use: () => Promise<T>): Promise<T> {
    for (let deadline;;) {
      try {
        return await this.#whenFree(use);
      } catch (error) {
        if (error instanceof StorageFull && releaseReserve(this.location)) continue;
        deadline ??= performance.now() + LOCK_WAIT_MS;
        if (!(error instanceof DatabaseUnavailable) || performance.now() > deadline) throw error;
        await sleep(5 + 20 * Math.random());
      }
    }
  }

  all<Row>(text: string, params?: readonly Value[]): Promise<Row[]> {
    return this.#attempt(() => this.#alone(text).all<Row>(text, params));
  }

  run(text: string, params?: readonly Value[]): Promise<number> {
    return this.#attempt(() => this.#alone(text).run(text, params));
  }

  /** Readies the connection for a statement that is its own transaction. */
  #alone(text: string): Statements {
    if (!text.startsWith("SELECT")) this.#setSyncLater(false);
    return this.#statements;
  }

  #setSyncLater(syncLater: boolean): void {
    if (syncLater !== this.#syncsLater) this.db.exec(`PRAGMA synchronous = ${syncLater ? "NORMAL" : "FULL"}`);
    this.#syncsLater = syncLater;
  }

  transaction<T>(work: (tx: Sql) => Promise<T>, { syncLater = false, inGroup }: TransactionOptions = {}): Promise<T> {
    if (inGroup) return this.#group.run(work);
    return this.#attempt(async () => {
      const tx = this.#statements;
      this.#setSyncLater(syncLater);
      this.#inTransaction = true;
      try {
        await tx.run("BEGIN IMMEDIATE");
        const began = performance.now();
        const result = await work(tx);
        if (performance.now() - began > LONG_TRANSACTION_MS) this.#delayCheckpoint();
        await tx.run("COMMIT");
        for (const notice of tx.notices) this.#listeners.tell(...notice);
        return result;
      } catch (error) {
        // After some failures SQLite has already rolled back.
        await tx.run("ROLLBACK").catch(() => {});
        throw error;
      } finally {
        tx.notices = [];
        this.#inTransaction = false;
        while (!this.#inTransaction && this.#waiting.length) this.#waiting.shift()!();
      }
    });
  }

  /** A large commit would copy itself from the log into the file at once, and so hold the event loop twice as long. */
  #delayCheckpoint(): void {
    if (this.#checkpointTimer) return;
    this.db.exec("PRAGMA wal_autocheckpoint = 0");
    this.#checkpointTimer = setTimeout(() => {
      this.#checkpointTimer = undefined;
      this.db.exec("PRAGMA wal_autocheckpoint = 1000");
      // Should this fail, the next commit tries again.
      this.all("PRAGMA wal_checkpoint").catch(() => {});
    }, CHECKPOINT_DELAY_MS);
  }

  lock(): Promise<void> {
    return Promise.resolve();
  }

  notify(topic: string, payload = ""): Promise<void> {
    this.#listeners.tell(topic, payload);
    return Promise.resolve();
  }

  listen(topic: string, listener: (payload: string) => void): () => void {
    return this.#listeners.add(topic, listener);
  }

  async hasRoom(): Promise<boolean> {
    if (!this.room || this.room.isAmple) return true;
    await this.reclaim().catch(() => {});
    return this.room.isAmple;
  }

  async reclaim(): Promise<boolean> {
    await this.room?.keepReserve();
    const freePages =
      "SELECT freelist_count AS pages FROM pragma_freelist_count, pragma_auto_vacuum WHERE auto_vacuum = 2";
    while ((await this.all<{ pages: number }>(freePages))[0]?.pages) {
      await this.transaction((tx) => tx.all(`PRAGMA incremental_vacuum(${PAGES_PER_SHRINK})`), { syncLater: true });
      if (this.room?.isAmple === false) await this.#emptyLog();
      await yieldToOthers();
    }
    return await this.#emptyLog();
  }

  /** False if another process is still reading from the write-ahead log. */
  async #emptyLog(): Promise<boolean> {
    return !(await this.all<{ busy: number }>("PRAGMA wal_checkpoint(TRUNCATE)"))[0].busy;
  }

  async close(): Promise<void> {
    await this.room?.settled();
    await this.#whenFree(() => {
      clearTimeout(this.#checkpointTimer);
      this.db.close();
      this.serverLock?.close();
      return Promise.resolve();
    });
  }
}
