import type { DatabaseSync, SQLInputValue, StatementSync } from "node:sqlite";
import { BoundedMap } from "../../../base/bounded_map.ts";
import { messageOf } from "../../../base/errors.ts";
import { Listeners } from "../listeners.ts";
import {
  type Database,
  DatabaseUnavailable,
  type Sql,
  StorageFull,
  type TransactionOptions,
  type Value,
} from "../sql.ts";
import { isBusy, lockForServing, openSqliteFile, SQLITE } from "./file.ts";
import { decodeRow, encodeText } from "../text_codec.ts";

/** node:sqlite refuses booleans and binds every number as a REAL. */
function bind(value: Value): SQLInputValue {
  if (typeof value === "string") return encodeText(value);
  return typeof value === "boolean" || Number.isSafeInteger(value) ? BigInt(value as number) : value;
}

function classify(error: unknown): unknown {
  if (isBusy(error)) return new DatabaseUnavailable(messageOf(error));
  return /disk is full|disk I\/O error/.test(messageOf(error)) ? new StorageFull(messageOf(error)) : error;
}

/** Statements on the connection, with no regard for who else is using it. */
class Statements implements Sql {
  readonly dialect = SQLITE;
  /** What the open transaction will announce when it commits. */
  notices: [topic: string, payload: string][] = [];
  #prepared = new BoundedMap<string, StatementSync>(300);

  constructor(private db: DatabaseSync) {}

  #execute<T>(text: string, use: (statement: StatementSync) => T): Promise<T> {
    try {
      if (!this.#prepared.has(text)) this.#prepared.set(text, this.db.prepare(text));
      return Promise.resolve(use(this.#prepared.get(text)!));
    } catch (error) {
      return Promise.reject(classify(error));
    }
  }

  all<Row>(text: string, params: readonly Value[] = []): Promise<Row[]> {
    return this.#execute(text, (statement) => statement.all(...params.map(bind)).map(decodeRow<Row>));
  }

  run(text: string, params: readonly Value[] = []): Promise<number> {
    return this.#execute(text, (statement) => Number(statement.run(...params.map(bind)).changes));
  }

  transaction<T>(work: (tx: Sql) => Promise<T>): Promise<T> {
    return work(this);
  }

  lock(): Promise<void> {
    return Promise.resolve();
  }

  notify(topic: string, payload = ""): Promise<void> {
    this.notices.push([topic, payload]);
    return Promise.resolve();
  }
}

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
  #inTransaction = false;
  #waiting: (() => void)[] = [];

  private constructor(readonly location: string, private db: DatabaseSync, private serverLock?: Deno.FsFile) {
    this.#statements = new Statements(db);
  }

  static async open(path: string, { readOnly = false, serving = false }: SqliteOptions = {}): Promise<Sqlite> {
    const db = await openSqliteFile(path, readOnly);
    try {
      return new Sqlite(path, db, serving ? await lockForServing(path) : undefined);
    } catch (error) {
      db.close();
      throw error;
    }
  }

  #whenFree<T>(use: () => Promise<T>): Promise<T> {
    return this.#inTransaction ? new Promise((resolve) => this.#waiting.push(() => resolve(use()))) : use();
  }

  all<Row>(text: string, params?: readonly Value[]): Promise<Row[]> {
    return this.#whenFree(() => this.#statements.all<Row>(text, params));
  }

  run(text: string, params?: readonly Value[]): Promise<number> {
    return this.#whenFree(() => this.#statements.run(text, params));
  }

  transaction<T>(work: (tx: Sql) => Promise<T>, { syncLater }: TransactionOptions = {}): Promise<T> {
    return this.#whenFree(async () => {
      const tx = this.#statements;
      if (syncLater) this.db.exec("PRAGMA synchronous = NORMAL");
      this.#inTransaction = true;
      try {
        await tx.run("BEGIN IMMEDIATE");
        const result = await work(tx);
        await tx.run("COMMIT");
        for (const notice of tx.notices) this.#listeners.tell(...notice);
        return result;
      } catch (error) {
        // After some failures SQLite has already rolled back.
        await tx.run("ROLLBACK").catch(() => {});
        throw error;
      } finally {
        tx.notices = [];
        if (syncLater) this.db.exec("PRAGMA synchronous = FULL");
        this.#inTransaction = false;
        while (!this.#inTransaction && this.#waiting.length) this.#waiting.shift()!();
      }
    });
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

  close(): Promise<void> {
    return this.#whenFree(() => {
      this.db.close();
      this.serverLock?.close();
      return Promise.resolve();
    });
  }
}
