import { epochSeconds } from "../../base/time.ts";
import { amongIds } from "./entries.ts";
import { afterCursor } from "../sql/sql.ts";
import { TenantTable } from "../tenant_store.ts";

const PAGE_ROWS = 1000;

export const RELATION_KINDS = ["relates_to", "refines", "contradicts", "supersedes", "supports"] as const;

export interface Link {
  source_id: number;
  target_id: number;
  relation: typeof RELATION_KINDS[number];
}

export interface Relation extends Link {
  id: number;
  tenant_id: number;
  created_at: number;
}

/** The directed edges of the memory graph. */
export class MemoryRelations extends TenantTable {
  async insert({ source_id, target_id, relation }: Link): Promise<Relation> {
    const [inserted] = await this.sql.all<Relation>(
      `INSERT INTO memory_relations (tenant_id, source_id, target_id, relation, created_at)
       VALUES (?, ?, ?, ?, ?) RETURNING *`,
      [this.tenantId, source_id, target_id, relation, epochSeconds()],
    );
    return inserted;
  }

  /** Newest first. */
  list(filter: Partial<Link> & { before_id?: number }, limit: number): Promise<Relation[]> {
    const given = (["source_id", "target_id", "relation"] as const).filter((column) => filter[column]);
    // An end narrows the rows far more than the tenant does, so its index must be the one used.
    const tenant = filter.source_id || filter.target_id ? "tenant_id + 0" : "tenant_id";
    const [after, params] = afterCursor("id", { id: filter.before_id });
    return this.sql.all(
      `SELECT * FROM memory_relations WHERE ${[tenant, ...given].map((column) => `${column} = ?`).join(" AND ")}
       ${after} ORDER BY id DESC LIMIT ?`,
      [this.tenantId, ...given.map((column) => filter[column]!), ...params, limit],
    );
  }

  /** All those with both ends among `ids`, newest first. */
  async *between(ids: ReadonlySet<number>): AsyncGenerator<Relation[], void> {
    let page = await this.list({}, PAGE_ROWS);
    while (page.length) {
      yield page.filter(({ source_id, target_id }) => ids.has(source_id) && ids.has(target_id));
      page = await this.list({ before_id: page.at(-1)!.id }, PAGE_ROWS);
    }
  }

  /** The relations that start or end at any of these entries and have both ends active, oldest first. */
  touching(ids: readonly number[]): Promise<Relation[]> {
    const at = (end: string, other: string): string =>
      `SELECT * FROM memory_relations WHERE ${amongIds(this.sql.dialect, end)}
       AND (SELECT valid_to FROM memory_entries WHERE memory_entries.id = ${other}) IS NULL`;
    const params = [this.tenantId, ids.join()];
    const text = `${at("source_id", "target_id")} UNION ${at("target_id", "source_id")} ORDER BY id`;
    return this.sql.all(text, [...params, ...params]);
  }

  async delete(id: number): Promise<boolean> {
    return await this.sql.run("DELETE FROM memory_relations WHERE tenant_id = ? AND id = ?", [this.tenantId, id]) > 0;
  }
}
