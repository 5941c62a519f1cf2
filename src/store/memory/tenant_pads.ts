import { messageOf } from "../../base/errors.ts";
import { parentOf } from "../../base/paths.ts";
import { byteLength } from "../../base/text.ts";
import { isMissing } from "../../config/files.ts";
import { MAX_AGENTS } from "../tenants/agents.ts";
import { FilePad, noteFor, type Scratchpad } from "./scratchpads.ts";
import { type Database, first, type Sql } from "../sql/sql.ts";
import { QuotaExceeded } from "../tenant_store.ts";

const CONVERSATION = ".conversation-";

/** An agent's pad is named by its id. These names start with a dot, which no id can. */
export const sharedPadName = (conversationId = 0): string => conversationId ? CONVERSATION + conversationId : ".shared";

const isAgents = (name: string): boolean => !name.startsWith(".");

/** An inline agent may take any id, so the limit on stored agents does not bound their pads. */
function checkRoom(agentPads: number): void {
  if (agentPads >= MAX_AGENTS) throw new QuotaExceeded(`a tenant's agents may keep ${MAX_AGENTS} scratchpads in all`);
}

/** One tenant's scratchpads. */
export interface TenantPads {
  open(name: string): Scratchpad;
  /** Those that are not empty, with their sizes in bytes. Conversations' pads are left out unless asked for. */
  list(options?: { withConversations: boolean }): Promise<{ name: string; size: number }[]>;
}

function orIfMissing<T>(fallback: T): (error: unknown) => T {
  return (error) => {
    if (isMissing(error)) return fallback;
    throw error;
  };
}

/** The disk's faults name the host's paths. As plain errors they go to the log, and not to the tenant. */
async function forOperator<T>(work: () => Promise<T> | T): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof QuotaExceeded ? error : new Error(messageOf(error));
  }
}

export const padsFolder = (home: string, tenantId: number): string => `${home}/memory/t${tenantId}`;

export function padsOnDisk(home: string, tenantId: number): TenantPads {
  const folder = padsFolder(home, tenantId);
  const padOf = (name: string): FilePad => new FilePad(`${folder}/${name}/notes.md`);
  const names = (): Promise<string[]> =>
    Array.fromAsync(Deno.readDir(folder), ({ name }) => name).catch(orIfMissing([]));
  const sizeOf = (name: string): Promise<number> =>
    Deno.stat(padOf(name).path).then(({ size }) => size, orIfMissing(0));
  return {
    open: (name) => ({
      read: () => forOperator(() => padOf(name).read()),
      append: (text) =>
        forOperator(async () => {
          if (isAgents(name) && !await sizeOf(name)) checkRoom((await names()).filter(isAgents).length);
          padOf(name).append(text);
        }),
      clear: () =>
        forOperator(() => {
          padOf(name).clear();
          try {
            Deno.removeSync(parentOf(padOf(name).path));
          } catch { /* It is not there, or holds files of the operator's. */ }
        }),
    }),
    async list(options) {
      const pads = [];
      for (const name of await names()) {
        const size = options?.withConversations || !name.startsWith(CONVERSATION) ? await sizeOf(name) : 0;
        if (size) pads.push({ name, size });
      }
      return pads;
    },
  };
}

function padsInDatabase(sql: Sql, tenantId: number): TenantPads {
  const where = "WHERE tenant_id = ? AND name = ?";
  const agentPads = "SELECT count(*) AS pads FROM scratchpads WHERE tenant_id = ? AND name NOT LIKE '.%'";
  return {
    list: (options) =>
      sql.all("SELECT name, size FROM scratchpads WHERE tenant_id = ? AND name NOT LIKE ?", [
        tenantId,
        options?.withConversations ? "" : `${CONVERSATION}%`,
      ]),
    open: (name) => ({
      read: async () =>
        (await first<{ content: string }>(sql, `SELECT content FROM scratchpads ${where}`, [tenantId, name]))
          ?.content ?? "",
      clear: async () => void await sql.run(`DELETE FROM scratchpads ${where}`, [tenantId, name]),
      append: (text) =>
        sql.transaction(async (tx) => {
          await tx.lock(`scratchpad ${tenantId} ${name}`);
          const old = await first<{ size: number }>(tx, `SELECT size FROM scratchpads ${where}`, [tenantId, name]);
          if (!old && isAgents(name)) checkRoom((await first<{ pads: number }>(tx, agentPads, [tenantId]))!.pads);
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
