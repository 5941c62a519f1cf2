import { epochSeconds } from "../../base/time.ts";
import { inPages } from "../sql/pages.ts";
import { afterCursor, type Cursor, type Dialect, first, placeholders, type Value } from "../sql/sql.ts";
import { TenantTable } from "../tenant_store.ts";

export const ENTRY_TYPES = ["user", "feedback", "project", "reference", "learning", "context"] as const;
export type EntryType = typeof ENTRY_TYPES[number];

export interface EntryFields {
  type: EntryType;
  title: string;
  content: string;
  source: string;
  tags: string[];
  artifact_id: number | null;
  conversation_id: number | null;
  created_at: number;
}

export interface Entry extends EntryFields {
  id: number;
  tenant_id: number;
  updated_at: number;
  valid_from: number;
  valid_to: number | null;
}

/** An entry as the index holds it: terms with a space between each, and how many words they stand for. */
export interface Indexed {
  terms: string;
  words: number;
}

/** Which entries count. With nothing set, all the active ones. */
export interface EntryFilter {
  types?: readonly EntryType[];
  tag?: string;
  /** That conversation's entries and the unscoped ones. */
  conversationId?: number;
  since?: number;
  before?: Cursor;
  asOf?: number;
}

export const foldTag = (tag: string): string => `\n${JSON.stringify(tag.normalize().toLowerCase())}\n`;

/** The conditions, each starting with `AND`, and their parameters. */
export function entryConditions(
  { types, tag, conversationId, since, before = {}, asOf }: EntryFilter,
): [string, Value[]] {
  const parts: [string, Value[]][] = [
    asOf === undefined
      ? ["AND valid_to IS NULL", []]
      : ["AND created_at <= ? AND (valid_to IS NULL OR valid_to > ?)", [asOf, asOf]],
    afterCursor("updated_at", before),
  ];
  if (types?.length) parts.push([`AND type IN (${placeholders(types.length)})`, [...types]]);
  if (tag) parts.push(["AND replace(folded_tags, ?, '') <> folded_tags", [foldTag(tag)]]);
  if (conversationId) parts.push(["AND coalesce(conversation_id, ?) = ?", [conversationId, conversationId]]);
  if (since) parts.push(["AND created_at >= ?", [since]]);
  return [parts.map(([text]) => text).join(" "), parts.flatMap(([, params]) => params)];
}

/**
 * The condition for a tenant's rows with any number of ids; its parameters are the tenant's id and `ids.join()`.
 * `+ 0` keeps the planner from walking all of the tenant's rows instead.
 */
export function amongIds({ name }: Dialect, column = "id"): string {
  return name === "sqlite"
    ? `tenant_id + 0 = ? AND ${column} IN (SELECT value FROM json_each('[' || ? || ']'))`
    : `tenant_id + 0 = ? AND ${column} = ANY (CAST(string_to_array(?, ',') AS BIGINT[]))`;
}

const COLUMNS = `id, tenant_id, type, title, content, source, tags, artifact_id, conversation_id, created_at,
  updated_at, created_at AS valid_from, valid_to`;

type Row = Omit<Entry, "tags"> & { tags: string };

const toEntry = (row: Row): Entry => ({ ...row, tags: JSON.parse(row.tags) });

/** The nodes of the memory graph. Change them inside a transaction, after `lock`. */
export class MemoryEntries extends TenantTable {
  async #entries(text: string, params: Value[]): Promise<Entry[]> {
    return (await this.sql.all<Row>(text, params)).map(toEntry);
  }

  /** Makes the transactions that change this tenant's graph take turns. */
  lock(): Promise<void> {
    return this.sql.lock(`memory ${this.tenantId}`);
  }

  /** Inside a transaction: whether the tenant has this artifact. If so it stays until the transaction ends. */
  async holdArtifact(id: number): Promise<boolean> {
    const text = `SELECT id FROM artifacts WHERE tenant_id = ? AND id = ? ${this.sql.dialect.forKeyShare}`;
    return await first(this.sql, text, [this.tenantId, id]) !== undefined;
  }

  /** An active entry. */
  async get(id: number): Promise<Entry | undefined> {
    return (await this.some([id]))[0];
  }

  /** Those of `ids` that pass the filter, in the same order. */
  async some(ids: readonly number[], filter: EntryFilter = {}): Promise<Entry[]> {
    const [conditions, params] = entryConditions(filter);
    const entries = await this.#entries(
      `SELECT ${COLUMNS} FROM memory_entries WHERE ${amongIds(this.sql.dialect)} ${conditions}`,
      [this.tenantId, ids.join(), ...params],
    );
    const byId = new Map(entries.map((entry) => [entry.id, entry]));
    return ids.flatMap((id) => byId.get(id) ?? []);
  }

  /** Latest update first. */
  list(filter: EntryFilter, limit: number): Promise<Entry[]> {
    const [conditions, params] = entryConditions(filter);
    return this.#entries(
      `SELECT ${COLUMNS} FROM memory_entries WHERE tenant_id = ? ${conditions}
       ORDER BY updated_at DESC, id DESC LIMIT ?`,
      [this.tenantId, ...params, limit],
    );
  }

  /** Every entry that passes the filter, latest update first. */
  async *all(filter: EntryFilter): AsyncGenerator<Entry[], void> {
    const [conditions, params] = entryConditions(filter);
    const pages = inPages<Row>(this.sql, {
      table: "memory_entries",
      columns: COLUMNS,
      large: "content",
      where: [`tenant_id = ? ${conditions} ORDER BY updated_at DESC, id DESC`, [this.tenantId, ...params]],
    });
    for await (const rows of pages) yield rows.map(toEntry);
  }

  /** The entries pinned to one conversation, newest first. */
  newestIn(conversationId: number, filter: EntryFilter, limit: number): Promise<Entry[]> {
    const [conditions, params] = entryConditions(filter);
    return this.#entries(
      `SELECT ${COLUMNS} FROM memory_entries WHERE tenant_id + 0 = ? AND conversation_id = ? ${conditions}
       ORDER BY created_at DESC, id DESC LIMIT ?`,
      [this.tenantId, conversationId, ...params, limit],
    );
  }

  async insert(fields: EntryFields, indexed: Indexed): Promise<Entry> {
    const [entry] = await this.#entries(
      `INSERT INTO ${ENTRY_ROW} VALUES (${placeholders(13)}) RETURNING ${COLUMNS}`,
      entryRow(this.tenantId, fields, indexed),
    );
    await this.#count(entry.id, 1);
    return entry;
  }

  async update(entry: Entry, { terms, words }: Indexed): Promise<Entry> {
    const { id, type, title, content, source, tags, artifact_id } = entry;
    await this.#count(id, -1);
    const [updated] = await this.#entries(
      `UPDATE memory_entries SET type = ?, title = ?, content = ?, source = ?, tags = ?, folded_tags = ?,
         artifact_id = ?, terms = ?, words = ?, updated_at = ?
       WHERE tenant_id = ? AND id = ? RETURNING ${COLUMNS}`,
      [type, title, content, source, ...tagColumns(tags), artifact_id, terms, words, epochSeconds(), this.tenantId, id],
    );
    await this.#count(id, 1);
    return updated;
  }

  /** False if the entry is missing or already invalid. */
  async invalidate(id: number, when = epochSeconds()): Promise<boolean> {
    const text = "UPDATE memory_entries SET valid_to = ? WHERE tenant_id = ? AND id = ? AND valid_to IS NULL";
    return await this.sql.run(text, [when, this.tenantId, id]) > 0;
  }

  /** Erases an entry, active or not, and its relations. */
  async delete(id: number): Promise<boolean> {
    await this.#count(id, -1);
    return await this.sql.run("DELETE FROM memory_entries WHERE tenant_id = ? AND id = ?", [this.tenantId, id]) > 0;
  }

  /** Adds an entry to the tenant's totals, or takes it out. */
  async #count(id: number, sign: 1 | -1): Promise<void> {
    await this.sql.run(
      `INSERT INTO memory_totals (tenant_id, entries, words)
       SELECT tenant_id, ${sign}, ${sign} * words FROM memory_entries WHERE tenant_id = ? AND id = ?
       ON CONFLICT (tenant_id) DO UPDATE
       SET entries = memory_totals.entries + excluded.entries, words = memory_totals.words + excluded.words`,
      [this.tenantId, id],
    );
  }
}

const tagColumns = (tags: string[]): string[] => [JSON.stringify(tags), tags.map(foldTag).join("")];

export const ENTRY_ROW = `memory_entries (tenant_id, type, title, content, source, tags, folded_tags, artifact_id,
  conversation_id, created_at, updated_at, terms, words)`;

/** The values for `ENTRY_ROW`. */
export function entryRow(tenantId: number, fields: EntryFields, { terms, words }: Indexed): Value[] {
  const { type, title, content, source, tags, artifact_id, conversation_id, created_at } = fields;
  const links = [artifact_id, conversation_id];
  return [tenantId, type, title, content, source, ...tagColumns(tags), ...links, created_at, created_at, terms, words];
}
