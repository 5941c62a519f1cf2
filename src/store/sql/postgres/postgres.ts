import type postgres from "postgres";
import { sleep } from "../../../base/async.ts";
import { Listeners } from "../listeners.ts";
import type { PostgresAddress } from "./address.ts";
import { isPooled } from "./pooler.ts";
import { cannotUse, connect, inSession, ISOLATION, migrate } from "./setup.ts";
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
  /** `preamble` runs at the start of every transaction. */
  constructor(readonly connections: postgres.Sql, private preamble: string) {
    super(connections);
  }

  protected override execute(text: string, params: readonly Value[]): Promise<postgres.RowList<postgres.Row[]>> {
    return retryingConflicts(() => super.execute(text, params));
  }

  override transaction<T>(work: (tx: Sql) => Promise<T>): Promise<T> {
    return retryingConflicts(async () => {
      try {
        return await this.connections.begin(ISOLATION, async (connection) => {
          if (this.preamble) await connection.unsafe(this.preamble);
          return await work(new Statements(connection, this.numbered));
        }) as T;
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

  private constructor(
    address: PostgresAddress,
    { poolSize, timeoutSeconds, leaseSeconds }: PostgresSettings,
    isPooled: boolean,
  ) {
    // A paused server's open transactions are ended, which frees their locks well within its neighbours' leases.
    // Its waits for locks end sooner still, or each would take its turn at holding one for as long again.
    const stallMs = Math.round(Math.min(Math.max(leaseSeconds / 2, 2), 10) * 1000);
    const timeouts = { idle_in_transaction_session_timeout: stallMs, lock_timeout: stallMs >> 1 };
    // A pooler refuses or drops settings that are given while connecting, so there each transaction makes its own.
    const preamble = isPooled
      ? Object.entries(timeouts).map(([name, ms]) => `SET LOCAL ${name} = ${ms}`).join("; ")
      : "";
    const options = {
      query_timeout: timeoutSeconds,
      queue_timeout: timeoutSeconds,
      connection: isPooled ? {} : { ...timeouts, default_transaction_isolation: "read committed" as const },
    };
    super(connect(address, { ...options, max: poolSize }), preamble);
    // A renewal that is lost on a dead connection must leave time for another.
    const query_timeout = Math.min(timeoutSeconds, Math.max(leaseSeconds / 4, 2));
    this.reserved = new Pool(connect(address, { ...options, query_timeout, max: 1 }), preamble);
    this.location = address.location;
  }

  /** Connects, and creates or updates the tables. */
  static async open(address: PostgresAddress, settings: PostgresSettings): Promise<Postgres> {
    const hasPooler = await isPooled(address);
    await inSession(address, "read write", (tx, connection) => migrate(tx, connection, address.location));
    const db = new Postgres(address, settings, hasPooler);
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
