import { clipChars, KB } from "../../base/text.ts";
import { epochSeconds } from "../../base/time.ts";
import { inPages } from "../sql/pages.ts";
import { afterCursor, type Cursor, first } from "../sql/sql.ts";
import { QuotaExceeded, TenantTable } from "../tenant_store.ts";

export const MAX_AGENTS = 10_000;

/** The roster is read for each run, so it does not search a larger definition for its capabilities. */
const MAX_SEARCHED_BYTES = 128 * KB;
/** Inside a JSON string the quotes would be escaped, so this can only be the key. */
const CAPABILITIES_KEY = '"capabilities":[';

/** A constitution. The store reads nothing of it but the role and the capabilities. */
type Definition = { role?: string };

export interface StoredAgent {
  id: string;
  definition: Definition;
  created_at: number;
  updated_at: number;
}

type Row = Omit<StoredAgent, "definition"> & { definition: string };

const COLUMNS = "id, definition, created_at, updated_at";

const toAgent = (row: Row): StoredAgent => ({ ...row, definition: JSON.parse(row.definition) });

function fields(definition: Definition): [role: string, json: string] {
  return [clipChars(definition.role ?? "", 200), JSON.stringify(definition)];
}

/** From the stored JSON that follows the key. `null`: the definition was not searched. */
function capabilitiesIn(excerpt: string | null): string[] {
  if (excerpt === null) return ["?"];
  const items = excerpt.slice(CAPABILITIES_KEY.length).matchAll(/("(?:[^"\\]|\\.)*"),?/gy);
  return [...items].map(([, item]) => JSON.parse(item));
}

/** A tenant's own agents. */
export class Agents extends TenantTable {
  async get(id: string): Promise<StoredAgent | undefined> {
    const row = await first<Row>(this.sql, `SELECT ${COLUMNS} FROM agents WHERE tenant_id = ? AND id = ?`, [
      this.tenantId,
      id,
    ]);
    return row && toAgent(row);
  }

  async *list(cursor: Cursor<string>, limit: number): AsyncGenerator<StoredAgent[], void> {
    const [after, params] = afterCursor("updated_at", cursor);
    const pages = inPages<Row>(this.sql, {
      table: "agents",
      columns: COLUMNS,
      large: "definition",
      where: [`tenant_id = ? ${after} ORDER BY updated_at DESC, id DESC LIMIT ?`, [this.tenantId, ...params, limit]],
      tenantId: this.tenantId,
    });
    for await (const rows of pages) yield rows.map(toAgent);
  }

  /** The most recently updated agents. */
  async roster(limit: number): Promise<{ id: string; role: string; capabilities: string[] }[]> {
    const place = `${this.sql.dialect.name === "sqlite" ? "instr" : "strpos"}(definition, '${CAPABILITIES_KEY}')`;
    const rows = await this.sql.all<{ id: string; role: string; excerpt: string | null }>(
      `SELECT id, role, CASE WHEN octet_length(definition) > ${MAX_SEARCHED_BYTES} THEN NULL
         WHEN ${place} = 0 THEN '' ELSE substr(definition, ${place}, 1200) END AS excerpt
       FROM agents WHERE tenant_id = ? ORDER BY updated_at DESC, id LIMIT ?`,
      [this.tenantId, limit],
    );
    return rows.map(({ id, role, excerpt }) => ({ id, role, capabilities: capabilitiesIn(excerpt) }));
  }

  /** `undefined` if the id is taken. */
  create(id: string, definition: Definition): Promise<StoredAgent | undefined> {
    return this.sql.transaction(async (tx) => {
      await tx.lock(`agents ${this.tenantId}`);
      const count = "SELECT count(*) AS others FROM agents WHERE tenant_id = ? AND id <> ?";
      const [{ others }] = await tx.all<{ others: number }>(count, [this.tenantId, id]);
      if (others >= MAX_AGENTS) throw new QuotaExceeded(`a tenant may have ${MAX_AGENTS} agents; delete some first`);
      const now = epochSeconds();
      const added = await tx.run(
        `INSERT INTO agents (tenant_id, id, role, definition, created_at, updated_at) VALUES (?, ?, ?, ?, ?, ?)
         ON CONFLICT DO NOTHING`,
        [this.tenantId, id, ...fields(definition), now, now],
      );
      return added ? { id, definition, created_at: now, updated_at: now } : undefined;
    });
  }

  async replace(id: string, definition: Definition): Promise<StoredAgent | undefined> {
    const row = await first<Row>(
      this.sql,
      `UPDATE agents SET role = ?, definition = ?, updated_at = ? WHERE tenant_id = ? AND id = ? RETURNING ${COLUMNS}`,
      [...fields(definition), epochSeconds(), this.tenantId, id],
    );
    return row && toAgent(row);
  }

  async delete(id: string): Promise<boolean> {
    return await this.sql.run("DELETE FROM agents WHERE tenant_id = ? AND id = ?", [this.tenantId, id]) > 0;
  }
}
