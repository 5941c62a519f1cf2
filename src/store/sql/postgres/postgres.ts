import type postgres from "postgres";
import { sleep } from "../../../base/async.ts";
import { Listeners } from "../listeners.ts";
import type { PostgresAddress } from "./address.ts";
import { cannotUse, connect, inSession, migrate } from "./setup.ts";
import { CHANNEL, classify, isConflict, Statements } from "./statements.ts";
import type { Database, Sql, Value } from "../sql.ts";
import { decodeRow } from "../text_codec.ts";

const TRIES = 5;

export interface PostgresSettings {
  poolSize: number;
  /** How long a statement may wait for a connection and an answer. */
  timeoutSeconds: number;
  leaseSeconds: number;
}

/** Repeats work that PostgreSQL has undone because it met other work. */
async function retryingConflicts<T>(work: () => Promise<T>): Promise<T> {
  for (let tries = 1;; tries++) {
    try {
      return await work();
    } catch (error) {
      if (tries === TRIES || !isConflict(error)) throw error;
      await sleep(Math.random() * 20 * tries);
    }
  }
}

class Pool extends Statements {
  constructor(readonly connections: postgres.Sql) {
    super(connections);
  }

  protected override execute(text: string, params: readonly Value[]): Promise<postgres.RowList<postgres.Row[]>> {
    return retryingConflicts(() => super.execute(text, params));
  }

  override transaction<T>(work: (tx: Sql) => Promise<T>): Promise<T> {
    return retryingConflicts(async () => {
      try {
        return await this.connections.begin((connection) => work(new Statements(connection, this.numbered))) as T;
      } catch (error) {
        throw classify(error);
      }
    });
  }
}

/** The database that a cluster's servers share. */
export class Postgres extends Pool implements Database {
  readonly isShared = true;
  readonly location: string;
  /** A connection apart from the pool, so that a lease is renewed even while every other is busy or blocked. */
  readonly reserved: Pool;
  #listeners = new Listeners();

  private constructor(address: PostgresAddress, { poolSize, timeoutSeconds, leaseSeconds }: PostgresSettings) {
    // A paused server's open transactions are ended, which frees their locks well within its neighbours' leases.
    // Its waits for locks end sooner still, or each would take its turn at holding one for as long again.
    const stallMs = Math.round(Math.min(Math.max(leaseSeconds / 2, 2), 10) * 1000);
    const options = {
      query_timeout: timeoutSeconds,
      queue_timeout: timeoutSeconds,
      connection: { idle_in_transaction_session_timeout: stallMs, lock_timeout: stallMs >> 1 },
    };
    super(connect(address, { ...options, max: poolSize }));
    // A renewal that is lost on a dead connection must leave time for another.
    const query_timeout = Math.min(timeoutSeconds, Math.max(leaseSeconds / 4, 2));
    this.reserved = new Pool(connect(address, { ...options, query_timeout, max: 1 }));
    this.location = address.location;
  }

  /** Connects, and creates or updates the tables. */
  static async open(address: PostgresAddress, settings: PostgresSettings): Promise<Postgres> {
    await inSession(address, "read write", (tx, connection) => migrate(tx, connection, address.location));
    const db = new Postgres(address, settings);
    try {
      await db.connections.listen(CHANNEL, (text) => {
        const space = text.indexOf(" ");
        db.#listeners.tell(text.slice(0, space), decodeRow<{ text: string }>({ text: text.slice(space + 1) }).text);
      });
      return db;
    } catch (error) {
      await db.close();
      throw cannotUse(address, error);
    }
  }

  listen(topic: string, listener: (payload: string) => void): () => void {
    return this.#listeners.add(topic, listener);
  }

  async close(): Promise<void> {
    await Promise.all([this, this.reserved].map(({ connections }) => connections.end({ timeout: 2 })));
  }
}
