import type { Sql } from "../../sql/sql.ts";
import { SPAN_BYTES, spansOf } from "./spans.ts";
import type { DataTable } from "./tables.ts";

/** Deletes one owner's rows and their children, a span at a time. If it is cut short, it can be done again. */
export async function eraseRows(sql: Sql, table: DataTable, ownerId: number): Promise<void> {
  const { name, children = [] } = table;
  for await (const { where, params, bytes } of spansOf(sql, table, ownerId)) {
    const ids = `SELECT id FROM ${name} WHERE ${where}`;
    if (children.length && bytes > SPAN_BYTES) {
      for (const { id } of await sql.all<{ id: number }>(ids, params)) {
        for (const child of children) await eraseRows(sql, child, id);
      }
    }
    await sql.transaction(async (tx) => {
      for (const child of children) await tx.run(`DELETE FROM ${child.name} WHERE ${child.owner} IN (${ids})`, params);
      await tx.run(`DELETE FROM ${name} WHERE ${where}`, params);
    }, { syncLater: true });
  }
}
