import { amongIds, entryConditions, type EntryFilter, type EntryType, type Indexed } from "./entries.ts";
import { first, type Value } from "../sql/sql.ts";
import { TenantTable } from "../tenant_store.ts";

/** What ranking needs of an entry. */
export interface Candidate extends Indexed {
  id: number;
  type: EntryType;
  conversation_id: number | null;
  created_at: number;
  folded_tags: string;
}

/** The ids of the two entries written before an entry in its conversation, and of the two after it. */
export interface Neighbours {
  id: number;
  before1: number | null;
  before2: number | null;
  after1: number | null;
  after2: number | null;
}

export interface Totals {
  entries: number;
  words: number;
}

const SHORT_WORDS = 500;
const LONG_PER_READ = 8;

/** Ids come back as one string, since a row for each costs ten times as much. */
const ID_LIST = { sqlite: "group_concat(rowid)", postgres: "string_agg(CAST(id AS TEXT), ',')" };
const HOLDING = {
  sqlite: `memory_index WHERE memory_index MATCH '"' || ? || '"'`,
  postgres: "memory_entries WHERE keys @@ CAST(quote_literal(CAST(? AS TEXT)) AS tsquery)",
};

/** Finds entries by their terms, through FTS5 or PostgreSQL's full-text search. It ranks nothing. */
export class MemoryIndex extends TenantTable {
  async #ids(from: string, params: Value[]): Promise<number[]> {
    const text = `SELECT ${ID_LIST[this.sql.dialect.name]} AS ids FROM ${from}`;
    return JSON.parse(`[${(await first<{ ids: string | null }>(this.sql, text, params))?.ids ?? ""}]`);
  }

  /** Invalidated entries count too, here and in `holding`, since a search may ask about the past. */
  async totals(): Promise<Totals> {
    const text = "SELECT entries, words FROM memory_totals WHERE tenant_id = ?";
    return await first<Totals>(this.sql, text, [this.tenantId]) ?? { entries: 0, words: 0 };
  }

  /** The ids of all entries that hold a term, in any order. A term has no quote, backslash or space in it. */
  holding(term: string): Promise<number[]> {
    return this.#ids(HOLDING[this.sql.dialect.name], [`${this.tenantId}_${term}`]);
  }

  /** Those of `ids` that pass the filter, in any order. */
  passing(ids: readonly number[], filter: EntryFilter): Promise<number[]> {
    const [conditions, params] = entryConditions(filter);
    const from = `memory_entries WHERE ${amongIds(this.sql.dialect)} ${conditions}`;
    return this.#ids(from, [this.tenantId, ids.join(), ...params]);
  }

  /** In any order: the short entries at once, and then the long ones a few at a time. */
  async *candidates(ids: readonly number[]): AsyncGenerator<Candidate[], void> {
    const read = (ids: readonly number[], terms: string): Promise<Candidate[]> =>
      this.sql.all(
        `SELECT id, type, conversation_id, created_at, folded_tags, words, ${terms} AS terms FROM memory_entries
         WHERE ${amongIds(this.sql.dialect)}`,
        [this.tenantId, ids.join()],
      );
    const found = await read(ids, `CASE WHEN words <= ${SHORT_WORDS} THEN terms END`);
    yield found.filter(({ words }) => words <= SHORT_WORDS);
    const long = found.filter(({ words }) => words > SHORT_WORDS).map(({ id }) => id);
    while (long.length) yield await read(long.splice(0, LONG_PER_READ), "terms");
  }

  /** Entries that fail the filter are passed over. An unscoped entry has no neighbours, and gets no row. */
  neighbours(ids: readonly number[], filter: EntryFilter): Promise<Neighbours[]> {
    const [conditions, params] = entryConditions(filter);
    const nth = (side: "<" | ">", offset: number): string => {
      const order = side === "<" ? "DESC" : "ASC";
      return `(SELECT id FROM memory_entries WHERE conversation_id = own.conversation_id
        AND (created_at, id) ${side} (own.created_at, own.id) ${conditions}
        ORDER BY created_at ${order}, id ${order} LIMIT 1 OFFSET ${offset})`;
    };
    const before = `${nth("<", 0)} AS before1, ${nth("<", 1)} AS before2`;
    const after = `${nth(">", 0)} AS after1, ${nth(">", 1)} AS after2`;
    return this.sql.all(
      `SELECT id, ${before}, ${after}
       FROM memory_entries AS own WHERE ${amongIds(this.sql.dialect)} AND conversation_id + 0 > 0`,
      [...params, ...params, ...params, ...params, this.tenantId, ids.join()],
    );
  }
}
