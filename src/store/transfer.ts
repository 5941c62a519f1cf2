import { messageOf, UserError } from "../base/errors.ts";
import { byteLength, MB } from "../base/text.ts";
import { SCHEMA_VERSION } from "./schema/migrations.ts";
import type { PostgresAddress } from "./sql/postgres/address.ts";
import { inSession, migrate, VERSION_TABLE } from "./sql/postgres/setup.ts";
import { first, insertRows, type Sql, type Value } from "./sql/sql.ts";
import type { SqliteSnapshot } from "./sql/sqlite/snapshot.ts";
import { padsOnDisk } from "./memory/tenant_pads.ts";

/** What is held in memory at once, beyond a single row that is larger. */
const BATCH = { rows: 1024, bytes: 4 * MB };

export interface Progress {
  table: string;
  copied: number;
  total: number;
  /** The table is copied, and the target has been found to hold `total` rows. */
  isChecked: boolean;
}

interface Table {
  name: string;
  columns: string[];
}

/** A table's rows, with values in the order of its columns. */
interface Rows {
  total: number;
  values: AsyncIterable<Value[]> | Iterable<Value[]>;
}

const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/** In order of creation, in which a table follows those that it refers to. Generated columns fill themselves. */
async function targetTables(tx: Sql): Promise<Table[]> {
  const rows = await tx.all<{ name: string; columns: string }>(
    `SELECT relname AS name, string_agg(CAST(attname AS TEXT), ',' ORDER BY attnum) AS columns
     FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace JOIN pg_attribute ON attrelid = pg_class.oid
     WHERE nspname = current_schema() AND relkind = 'r' AND relname <> '${VERSION_TABLE}'
       AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
       AND NOT EXISTS (SELECT 1 FROM pg_depend WHERE objid = pg_class.oid AND deptype = 'e')
     GROUP BY pg_class.oid, relname ORDER BY pg_class.oid`,
  );
  return rows.map(({ name, columns }) => ({ name, columns: columns.split(",") }));
}

/** Full-text indexes are virtual and shadow tables, which this leaves out; the target builds its own. */
function sourceTables(source: SqliteSnapshot): Table[] {
  return source.all<{ name: string; columns: string }>(
    `SELECT list.name, group_concat(info.name) AS columns FROM pragma_table_list list, pragma_table_info(list.name) info
     WHERE list.schema = 'main' AND list.type = 'table' AND list.name NOT GLOB 'sqlite_*' GROUP BY list.name`,
  ).map(({ name, columns }) => ({ name, columns: columns.split(",") }));
}

/** The tables of `tables` that `others` lacks, and the columns that it lacks of the rest. */
function unmatched(tables: Table[], others: Table[]): string[] {
  return tables.flatMap(({ name, columns }) => {
    const other = others.find((table) => table.name === name);
    return other ? columns.filter((column) => !other.columns.includes(column)).map((c) => `${name}.${c}`) : [name];
  });
}

async function checkTarget(tx: Sql, location: string, tables: Table[], source: SqliteSnapshot): Promise<void> {
  const refuse = (reason: string): UserError => new UserError(`${location} ${reason}; give an empty database`);
  const originals = sourceTables(source);
  const [extra, lost] = [unmatched(tables, originals), unmatched(originals, tables)];
  if (extra.length) throw refuse(`has ${extra.join(", ")}, which ${source.path} has not`);
  if (lost.length) throw new UserError(`${source.path} has ${lost.join(", ")}, which would not be copied`);
  for (const { name } of tables) {
    const requireEmpty = async (): Promise<void> => {
      if (await first(tx, `SELECT 1 FROM ${quoted(name)} LIMIT 1`)) throw refuse(`already has rows in ${name}`);
    };
    // Looking before locking leaves a database that is in use undisturbed.
    await requireEmpty();
    await tx.run(`LOCK TABLE ${quoted(name)}`);
    await requireEmpty();
  }
}

function tableRows(source: SqliteSnapshot, { name, columns }: Table): Rows {
  const [{ total }] = source.all<{ total: number }>(`SELECT count(*) AS total FROM ${quoted(name)}`);
  const rows = source.rows<Record<string, Value>>(`SELECT ${columns.map(quoted).join()} FROM ${quoted(name)}`);
  return { total, values: rows.map((row) => columns.map((column) => row[column])) };
}

/** The table's own rows, of which there are normally none, and then the files that SQLite's installations use. */
async function scratchpadRows(source: SqliteSnapshot, table: Table, home: string): Promise<Rows> {
  const own = tableRows(source, table);
  const tenants = source.all<{ id: number }>("SELECT id FROM tenants");
  let total = own.total;
  for (const { id } of tenants) total += (await padsOnDisk(home, id).list({ withConversations: true })).length;
  async function* values(): AsyncGenerator<Value[], void> {
    yield* own.values;
    for (const { id } of tenants) {
      const pads = padsOnDisk(home, id);
      for (const { name } of await pads.list({ withConversations: true })) {
        const content = await pads.open(name).read();
        const row: Record<string, Value> = { tenant_id: id, name, size: byteLength(content), content };
        yield table.columns.map((column) => row[column]);
      }
    }
  }
  return { total, values: values() };
}

async function copyRows(tx: Sql, { name, columns }: Table, rows: Rows, report: (p: Progress) => void): Promise<void> {
  const progress = { table: name, copied: 0, total: rows.total, isChecked: false };
  const batch: Value[][] = [];
  let bytes = 0;
  const flush = async (): Promise<void> => {
    progress.copied += batch.length;
    bytes = 0;
    await insertRows(tx, `${quoted(name)} (${columns.map(quoted).join()})`, batch.splice(0));
    report(progress);
  };
  for await (const row of rows.values) {
    batch.push(row);
    for (const value of row) bytes += typeof value === "number" ? 8 : (value as { length: number } | null)?.length ?? 0;
    if (batch.length === BATCH.rows || bytes >= BATCH.bytes) await flush();
  }
  await flush();
  const [{ stored }] = await tx.all<{ stored: number }>(`SELECT count(*) AS stored FROM ${quoted(name)}`);
  if (stored !== rows.total) throw new Error(`the source has ${rows.total} rows, but ${stored} arrived`);
  report({ ...progress, isChecked: true });
}

/** Runs `work` with the foreign keys lifted, since a row may refer to a later one. Restoring them checks every row. */
async function withoutForeignKeys(tx: Sql, work: () => Promise<void>): Promise<void> {
  const keys = await tx.all<{ owner: string; name: string; definition: string }>(
    `SELECT CAST(CAST(conrelid AS regclass) AS TEXT) AS owner, conname AS name,
       pg_get_constraintdef(pg_constraint.oid) AS definition
     FROM pg_constraint JOIN pg_namespace ON pg_namespace.oid = connamespace
     WHERE contype = 'f' AND nspname = current_schema() ORDER BY pg_constraint.oid`,
  );
  for (const { owner, name } of keys) await tx.run(`ALTER TABLE ${owner} DROP CONSTRAINT ${quoted(name)}`);
  await work();
  for (const { owner, name, definition } of keys) {
    await tx.run(`ALTER TABLE ${owner} ADD CONSTRAINT ${quoted(name)} ${definition}`);
  }
}

/** Goes by SQLite's own counters, so that the ids of deleted rows are not given out again either. */
async function advanceSequences(tx: Sql, source: SqliteSnapshot): Promise<void> {
  const counters = source.all<{ name: string; seq: number }>("SELECT name, seq FROM sqlite_sequence");
  const identities = await tx.all<{ table_name: string; column_name: string }>(
    `SELECT table_name, column_name FROM information_schema.columns
     WHERE table_schema = current_schema() AND is_identity = 'YES'`,
  );
  for (const { table_name, column_name } of identities) {
    const [table, column] = [quoted(table_name), quoted(column_name)];
    const [{ highest }] = await tx.all<{ highest: number | null }>(`SELECT max(${column}) AS highest FROM ${table}`);
    const last = Math.max(highest ?? 0, counters.find(({ name }) => name === table_name)?.seq ?? 0);
    await tx.run(`ALTER TABLE ${table} ALTER ${column} RESTART WITH ${last + 1}`);
  }
}

/** Copies an installation into an empty database, tables and all, in one transaction. */
export async function transfer(
  source: SqliteSnapshot,
  home: string,
  target: PostgresAddress,
  report: (progress: Progress) => void,
): Promise<void> {
  if (source.version !== SCHEMA_VERSION) {
    throw new UserError(`${source.path} has an older format; run arbiter --list-tenants once to bring it up to date`);
  }
  await inSession(target, "read write", async (tx, connection) => {
    // Counting the rows of a large source may take minutes.
    await tx.run("SET LOCAL idle_in_transaction_session_timeout = 0");
    await migrate(tx, connection, target.location);
    const tables = await targetTables(tx);
    await checkTarget(tx, target.location, tables, source);
    await withoutForeignKeys(tx, async () => {
      for (const table of tables) {
        try {
          const isPads = table.name === "scratchpads";
          await copyRows(
            tx,
            table,
            isPads ? await scratchpadRows(source, table, home) : tableRows(source, table),
            report,
          );
        } catch (error) {
          throw new UserError(`cannot copy ${table.name}: ${messageOf(error)}; ${target.location} was left as it was`);
        }
      }
    });
    await advanceSequences(tx, source);
    // A SQLite server's lease has no end. Ending it lets the first server close the runs that were open.
    await tx.run("UPDATE servers SET expires_ms = 0");
    // Statistics of a small table would mislead the planner once it grew, for longer than having none.
    for (const { name } of tables) {
      if (await first(tx, `SELECT 1 FROM ${quoted(name)} OFFSET 1000 LIMIT 1`)) await tx.run(`ANALYZE ${quoted(name)}`);
    }
    if (!source.isIntact) throw new UserError(`${source.path} was opened during the copy; stop what uses it and retry`);
  });
}
