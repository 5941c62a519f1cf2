import type { DatabaseSync, SQLInputValue, StatementSync } from "node:sqlite";
import { BoundedMap } from "../../../base/bounded_map.ts";
import { messageOf } from "../../../base/errors.ts";
import { DatabaseUnavailable, type Sql, StorageFull, type Value } from "../sql.ts";
import { decodeRow, encodeText } from "../text_codec.ts";
import { isBusy, isFull, SQLITE } from "./file.ts";

/** node:sqlite refuses booleans and binds every number as a REAL. */
function bind(value: Value): SQLInputValue {
  if (typeof value === "string") return encodeText(value);
  return typeof value === "boolean" || Number.isSafeInteger(value) ? BigInt(value as number) : value;
}

function classify(error: unknown): unknown {
  if (isBusy(error)) return new DatabaseUnavailable(messageOf(error));
  return isFull(error) ? new StorageFull(messageOf(error)) : error;
}

/** Statements on the connection, with no regard for who else is using it. */
export class Statements implements Sql {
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
