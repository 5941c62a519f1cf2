/** Booleans are stored as 0 and 1. Text comes back whole, NUL included. */
export type Value = string | number | boolean | null | Uint8Array;

/** The few words in which the two databases differ. All other SQL is common to both. */
export interface Dialect {
  name: "sqlite" | "postgres";
  /** The type of a generated primary key whose values are never reused. */
  id: string;
  blob: string;
  /** The database's clock in epoch milliseconds, which servers share even when their own clocks differ. */
  nowMs: string;
  /** Row-lock clauses for a `SELECT`. They are empty in SQLite, where one transaction runs at a time. */
  forUpdate: string;
  skipLocked: string;
  forKeyShare: string;
}

export interface TransactionOptions {
  /**
   * Lets SQLite commit without waiting for the disk, which would block every other request meanwhile. The commit
   * survives a crash of the process all the same, and a power cut once any later commit has waited.
   */
  syncLater?: boolean;
  /**
   * Implies `syncLater`, and lets SQLite put off small work until the event loop's turn ends, to share a commit with
   * others. It is run again if one of those fails.
   */
  inGroup?: boolean;
}

/** Runs statements whose parameters are written `?`. */
export interface Sql {
  readonly dialect: Dialect;
  all<Row>(text: string, params?: readonly Value[]): Promise<Row[]>;
  /** Returns the number of rows changed. */
  run(text: string, params?: readonly Value[]): Promise<number>;
  /**
   * All or nothing. `work` must use the `tx` that it is given and wait for nothing else, since SQLite runs no other
   * statement meanwhile. It is run again if it is undone for a deadlock or for want of room. Inside a transaction,
   * this joins it.
   */
  transaction<T>(work: (tx: Sql) => Promise<T>, options?: TransactionOptions): Promise<T>;
  /** Makes transactions that lock the same name take turns, on whichever server they run. */
  lock(name: string): Promise<void>;
  /** Tells every server's listeners, on commit. A hint that may be lost, so listeners also poll. Up to 7,000 bytes. */
  notify(topic: string, payload?: string): Promise<void>;
}

export interface Database extends Sql {
  /** Where it is, with no password. */
  readonly location: string;
  /** Whether other servers may be using it too. */
  readonly isShared: boolean;
  /** A connection for the lease alone, where other statements could keep it waiting. */
  readonly reserved?: Sql;
  /** False while its disk is so full that the room left is kept for reading and deleting. */
  hasRoom?(): Promise<boolean>;
  /** Gives deleted rows' room back to the disk, and clears them from its log. False if that must be tried again. */
  reclaim?(): Promise<boolean>;
  /** Returns the function that stops listening. */
  listen(topic: string, listener: (payload: string) => void): () => void;
  close(): Promise<void>;
}

/** The database cannot be reached just now; the same request may succeed later. */
export class DatabaseUnavailable extends Error {}

/** The database's disk has no room. Nothing of the failed statement was stored. */
export class StorageFull extends Error {}

export async function first<Row>(sql: Sql, text: string, params?: readonly Value[]): Promise<Row | undefined> {
  return (await sql.all<Row>(text, params))[0];
}

/** `?, ?, ?` */
export const placeholders = (count: number): string => Array(count).fill("?").join(", ");

/** Few enough for either database's limit on parameters, and for its cache of prepared statements. */
const ROWS_PER_INSERT = [64, 16, 4, 1];

async function insert(sql: Sql, into: string, rows: readonly Value[][], suffix: string): Promise<number> {
  let next = 0;
  let inserted = 0;
  for (const size of ROWS_PER_INSERT) {
    for (; rows.length - next >= size; next += size) {
      const values = Array(size).fill(`(${placeholders(rows[0].length)})`).join(", ");
      inserted += await sql.run(`INSERT INTO ${into} VALUES ${values} ${suffix}`, rows.slice(next, next + size).flat());
    }
  }
  return inserted;
}

/** Inserts many rows with few statements. `into` is `table (columns)`, and `suffix` any conflict clause. */
export async function insertRows(sql: Sql, into: string, rows: readonly Value[][], suffix = ""): Promise<void> {
  await insert(sql, into, rows, suffix);
}

/** As `insertRows`, but leaves out the rows that are there already, and returns how many were new. */
export function insertNewRows(sql: Sql, into: string, rows: readonly Value[][]): Promise<number> {
  return insert(sql, into, rows, "ON CONFLICT DO NOTHING");
}

/** Where a list ordered by a time and then by id, both descending, continues. Both bounds are exclusive. */
export interface Cursor<Id = number> {
  time?: number;
  id?: Id;
}

/** The condition, starting with `AND`, and its parameters for the rows after a cursor. */
export function afterCursor(column: string, { time, id }: Cursor<number | string>, idColumn = "id"): [string, Value[]] {
  if (time && id) return [`AND (${column}, ${idColumn}) < (?, ?)`, [time, id]];
  if (time) return [`AND ${column} < ?`, [time]];
  return id ? [`AND ${idColumn} < ?`, [id]] : ["", []];
}

/** Joins the conditions whose parameter is given. The text is empty or starts with `AND`. */
export function filters(conditions: Record<string, Value | undefined>): [string, Value[]] {
  const given = Object.entries(conditions).filter(([, value]) => value !== undefined);
  return [given.map(([condition]) => `AND ${condition}`).join(" "), given.map(([, value]) => value!)];
}
