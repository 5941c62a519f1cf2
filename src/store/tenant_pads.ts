import { byteLength } from "../base/text.ts";
import { isMissing, statOrMissing } from "../config/files.ts";
import { FilePad, noteFor, type Scratchpad } from "./scratchpads.ts";
import { type Database, first, type Sql } from "./sql.ts";

/** An agent's pad is named by its id. These names start with a dot, which no id can. */
export const sharedPadName = (conversationId = 0): string =>
  conversationId ? `.conversation-${conversationId}` : ".shared";

/** One tenant's scratchpads. */
export interface TenantPads {
  open(name: string): Scratchpad;
  /** Those that are not empty, with their sizes in bytes. */
  list(): Promise<{ name: string; size: number }[]>;
}

export function padsOnDisk(home: string, tenantId: number): TenantPads {
  const folder = `${home}/memory/t${tenantId}`;
  const pathOf = (name: string): string => `${folder}/${name}/notes.md`;
  return {
    open: (name) => new FilePad(pathOf(name)),
    async list() {
      const entries = await Array.fromAsync(Deno.readDir(folder)).catch((error) => {
        if (isMissing(error)) return [];
        throw error;
      });
      return entries.map(({ name }) => ({ name, size: statOrMissing(pathOf(name))?.size ?? 0 })).filter(({ size }) =>
        size
      );
    },
  };
}

function padsInDatabase(sql: Sql, tenantId: number): TenantPads {
  const where = "WHERE tenant_id = ? AND name = ?";
  return {
    list: () => sql.all("SELECT name, size FROM scratchpads WHERE tenant_id = ?", [tenantId]),
    open: (name) => ({
      read: async () =>
        (await first<{ content: string }>(sql, `SELECT content FROM scratchpads ${where}`, [tenantId, name]))
          ?.content ?? "",
      clear: async () => void await sql.run(`DELETE FROM scratchpads ${where}`, [tenantId, name]),
      append: (text) =>
        sql.transaction(async (tx) => {
          await tx.lock(`scratchpad ${tenantId} ${name}`);
          const old = await first<{ size: number }>(tx, `SELECT size FROM scratchpads ${where}`, [tenantId, name]);
          const note = noteFor(text, old?.size ?? 0);
          await tx.run(
            `INSERT INTO scratchpads (tenant_id, name, size, content) VALUES (?, ?, ?, ?) ON CONFLICT (tenant_id, name)
             DO UPDATE SET size = scratchpads.size + excluded.size, content = scratchpads.content || excluded.content`,
            [tenantId, name, byteLength(note), note],
          );
        }),
    }),
  };
}

/** Files beside a SQLite database, where an operator can read them; rows in a database that servers share. */
export function tenantPads(db: Database, home: string, tenantId: number): TenantPads {
  return db.isShared ? padsInDatabase(db, tenantId) : padsOnDisk(home, tenantId);
}
