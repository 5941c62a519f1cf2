import { MB } from "../../base/text.ts";
import { filters, placeholders, type Sql, type Value } from "./sql.ts";

const PAGE_BYTES = MB;
const PAGE_ROWS = 500;

export interface Listing {
  table: string;
  columns: string;
  /** The column that can be large. */
  large: string;
  /** The condition, order and limit that choose the rows, and their parameters. */
  where: [string, Value[]];
  /** For a table whose ids are unique only within a tenant. Elsewhere it would only lead the planner off the ids. */
  tenantId?: number;
}

/**
 * A list whose rows can be large, in pages of about a megabyte. The rows are chosen first, by a statement that does
 * not read the large column; one that is deleted before its page is read is left out.
 */
export async function* inPages<Row extends { id: Value }>(sql: Sql, listing: Listing): AsyncGenerator<Row[], void> {
  const { table, columns, large, where: [where, params], tenantId } = listing;
  const [owned, owner] = filters({ "tenant_id = ?": tenantId });
  const rows = await sql.all<{ id: Value; bytes: number | null }>(
    `SELECT id, octet_length(${large}) AS bytes FROM ${table} WHERE ${where}`,
    params,
  );
  for (let next = 0; next < rows.length;) {
    const ids: Value[] = [];
    for (let bytes = 0; next < rows.length && bytes < PAGE_BYTES && ids.length < PAGE_ROWS; next++) {
      ids.push(rows[next].id);
      bytes += rows[next].bytes ?? 0;
    }
    // Filled up to a power of two, so that few statements are prepared.
    const filled = Array.from({ length: 2 ** Math.ceil(Math.log2(ids.length)) }, (_, i) => ids[i] ?? ids[0]);
    const text = `SELECT ${columns} FROM ${table} WHERE id IN (${placeholders(filled.length)}) ${owned}`;
    const byId = new Map((await sql.all<Row>(text, [...filled, ...owner])).map((row) => [row.id, row]));
    yield ids.flatMap((id) => byId.get(id) ?? []);
  }
}
