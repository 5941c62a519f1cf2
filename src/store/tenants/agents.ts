import { clipChars, KB } from "../../base/text.ts";
import { epochSeconds } from "../../base/time.ts";
import { inPages } from "../sql/pages.ts";
import { afterCursor, type Cursor, first, type Sql } from "../sql/sql.ts";
import { QuotaExceeded, TenantTable } from "../tenant_store.ts";
import { FORMER_FOR_RUN, FormerAgents } from "./former_agents.ts";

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
type RosterRow = { id: string; role: string; updated_at: number; excerpt: string | null };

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

  /** With `runId`, as it was when that durable run started. */
  async definition(id: string, runId?: number): Promise<Definition | undefined> {
    // In this order, a change between the two reads does no harm.
    const current = await this.get(id);
    const former = runId && await new FormerAgents(this.sql, this.tenantId).get(id, runId);
    if (!former) return current?.definition;
    return former.definition === null ? undefined : JSON.parse(former.definition);
  }

  /** The most recently updated agents. With `runId`, as they were when that durable run started. */
  async roster(limit: number, runId?: number): Promise<{ id: string; role: string; capabilities: string[] }[]> {
    const place = `${this.sql.dialect.name === "sqlite" ? "instr" : "strpos"}(definition, '${CAPABILITIES_KEY}')`;
    // The index's own order needs no sorter. With a bare `LIMIT ?`, SQLite would compile the statement for each use.
    const order = "ORDER BY updated_at DESC, id DESC LIMIT ? + 0";
    const latest = (source: string): string =>
      `SELECT id, role, updated_at, CASE WHEN octet_length(definition) > ${MAX_SEARCHED_BYTES} THEN NULL
         WHEN ${place} = 0 THEN '' ELSE substr(definition, ${place}, 1200) END AS excerpt FROM ${source} ${order}`;
    const [own, former] = ["agents WHERE tenant_id = ?", `former_agents WHERE ${FORMER_FOR_RUN}`];
    const { tenantId } = this;
    const rows = await (runId
      ? this.sql.all<RosterRow>(
        `SELECT * FROM (${latest(`${own} AND id NOT IN (SELECT id FROM ${former})`)}) AS unchanged
         UNION ALL SELECT * FROM (${latest(`${former} AND definition IS NOT NULL`)}) AS changed ${order}`,
        [tenantId, tenantId, runId, limit, tenantId, runId, limit, limit],
      )
      : this.sql.all<RosterRow>(latest(own), [tenantId, limit]));
    rows.sort((a, b) => b.updated_at - a.updated_at || (a.id < b.id ? -1 : 1));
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
      if (!added) return undefined;
      await new FormerAgents(tx, this.tenantId).keepAbsence(id);
      return { id, definition, created_at: now, updated_at: now };
    });
  }

  async replace(id: string, definition: Definition): Promise<StoredAgent | undefined> {
    const row = await this.#change(id, (tx) =>
      first<Row>(
        tx,
        `UPDATE agents SET role = ?, definition = ?, updated_at = ? WHERE tenant_id = ? AND id = ? RETURNING ${COLUMNS}`,
        [...fields(definition), epochSeconds(), this.tenantId, id],
      ));
    return row && toAgent(row);
  }

  async delete(id: string): Promise<boolean> {
    const text = "DELETE FROM agents WHERE tenant_id = ? AND id = ?";
    return await this.#change(id, (tx) => tx.run(text, [this.tenantId, id])) > 0;
  }

  #change<T>(id: string, work: (tx: Sql) => Promise<T>): Promise<T> {
    return this.sql.transaction(async (tx) => {
      await tx.lock(`agents ${this.tenantId}`);
      await new FormerAgents(tx, this.tenantId).keep(id);
      return await work(tx);
    });
  }
}
