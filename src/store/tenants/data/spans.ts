import { yieldToOthers } from "../../../base/async.ts";
import { MB } from "../../../base/text.ts";
import { placeholders, type Sql, type Value } from "../../sql/sql.ts";
import type { DataTable } from "./tables.ts";

const SPAN_ROWS = 256;
export const SPAN_BYTES = MB;
/** What a row is taken to cost beyond its long columns: its numbers, its names and its place in indexes. */
const ROW_BYTES = 100;

/** Neighbouring rows of one owner: few and small enough to read or delete in one statement. */
export interface Span {
  /** The condition that chooses them, and its parameters. */
  where: string;
  params: Value[];
  /** With their children's. */
  bytes: number;
}

/** A row's size as SQL. Neither database reads a long value to tell its length. */
function sizeOf({ name, large = [], children = [] }: DataTable): string {
  return [
    ROW_BYTES,
    ...large.map((column) => `coalesce(octet_length(${column}), 0)`),
    ...children.map((child) =>
      `(SELECT coalesce(sum(${sizeOf(child)}), 0) FROM ${child.name} WHERE ${child.owner} = ${name}.id)`
    ),
  ].join(" + ");
}

/** Walks one owner's rows in the order of the table's key, in bounded memory. Other requests are served meanwhile. */
export async function* spansOf(sql: Sql, table: DataTable, ownerId: number): AsyncGenerator<Span, void> {
  const key = table.key.join(", ");
  const compare = (operator: string): string => `AND (${key}) ${operator} (${placeholders(table.key.length)})`;
  const keyOf = (row: Record<string, Value>): Value[] => table.key.map((column) => row[column]);
  const where = `${table.owner} = ? ${compare(">=")} ${compare("<=")}`;
  for (let after: Value[] = [];;) {
    const rows = await sql.all<Record<string, Value> & { row_bytes: number }>(
      `SELECT ${key}, ${sizeOf(table)} AS row_bytes FROM ${table.name}
       WHERE ${table.owner} = ? ${after.length ? compare(">") : ""} ORDER BY ${key} LIMIT ${SPAN_ROWS}`,
      [ownerId, ...after],
    );
    for (let next = 0; next < rows.length;) {
      const from = rows[next];
      let bytes = rows[next++].row_bytes;
      while (next < rows.length && bytes + rows[next].row_bytes <= SPAN_BYTES) bytes += rows[next++].row_bytes;
      after = keyOf(rows[next - 1]);
      yield { where, params: [ownerId, ...keyOf(from), ...after], bytes };
      await yieldToOthers();
    }
    if (rows.length < SPAN_ROWS) return;
  }
}
