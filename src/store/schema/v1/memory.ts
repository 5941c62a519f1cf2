import type { Dialect } from "../../sql/sql.ts";

/** A row's terms, each behind its tenant's id, so that a search reads no other tenant's part of the index. */
const keysOf = (row: string): string =>
  `CAST(${row}tenant_id AS TEXT) || '_' || replace(${row}terms, ' ', ' ' || CAST(${row}tenant_id AS TEXT) || '_')`;

const ADD_KEYS = `INSERT INTO memory_index (rowid, keys) VALUES (new.id, ${keysOf("new.")});`;
const DROP_KEYS = `INSERT INTO memory_index (memory_index, rowid, keys) VALUES ('delete', old.id, ${keysOf("old.")});`;

/** Either database keeps its full-text index in step with `terms` by itself, so copying the rows is enough. */
const FULL_TEXT_INDEX = {
  sqlite: `
CREATE VIRTUAL TABLE memory_index USING fts5(
  keys, content = '', detail = none, columnsize = 0, tokenize = "ascii tokenchars '_^@|'"
);
CREATE TRIGGER memory_entry_added AFTER INSERT ON memory_entries BEGIN ${ADD_KEYS} END;
CREATE TRIGGER memory_entry_edited AFTER UPDATE OF terms ON memory_entries BEGIN ${DROP_KEYS} ${ADD_KEYS} END;
CREATE TRIGGER memory_entry_deleted AFTER DELETE ON memory_entries BEGIN ${DROP_KEYS} END;`,
  // With fastupdate, every search would also scan a list of all tenants' latest writes.
  postgres: `
ALTER TABLE memory_entries ADD keys tsvector
  GENERATED ALWAYS AS (array_to_tsvector(string_to_array(${keysOf("")}, ' '))) STORED;
CREATE INDEX memory_entries_by_key ON memory_entries USING gin (keys) WITH (fastupdate = off);`,
};

export const memorySchema = ({ id, name }: Dialect): string => `
CREATE TABLE memory_entries (
  id ${id},
  tenant_id BIGINT NOT NULL REFERENCES tenants,
  -- No foreign key: an entry outlives its conversation, and stays with the others of it.
  conversation_id BIGINT,
  artifact_id BIGINT REFERENCES artifacts ON DELETE SET NULL,
  type TEXT NOT NULL,
  created_at BIGINT NOT NULL,
  updated_at BIGINT NOT NULL,
  valid_to BIGINT,
  -- The tags in lower case, a line each.
  folded_tags TEXT NOT NULL,
  -- What memory/terms.ts makes of the entry, and the number of words in it.
  words BIGINT NOT NULL,
  terms TEXT NOT NULL,
  title TEXT NOT NULL,
  source TEXT NOT NULL,
  tags TEXT NOT NULL,
  content TEXT NOT NULL
);
CREATE INDEX memory_entries_by_update ON memory_entries (tenant_id, updated_at, id);
CREATE INDEX memory_entries_by_conversation ON memory_entries (conversation_id, created_at, id)
  WHERE conversation_id IS NOT NULL;
CREATE INDEX memory_entries_by_artifact ON memory_entries (artifact_id) WHERE artifact_id IS NOT NULL;
${FULL_TEXT_INDEX[name]}

-- The statistics that ranking needs, kept for each tenant apart.
CREATE TABLE memory_totals (
  tenant_id BIGINT PRIMARY KEY REFERENCES tenants,
  entries BIGINT NOT NULL,
  words BIGINT NOT NULL
);

CREATE TABLE memory_relations (
  id ${id},
  tenant_id BIGINT NOT NULL REFERENCES tenants,
  source_id BIGINT NOT NULL REFERENCES memory_entries ON DELETE CASCADE,
  target_id BIGINT NOT NULL REFERENCES memory_entries ON DELETE CASCADE,
  relation TEXT NOT NULL,
  created_at BIGINT NOT NULL,
  UNIQUE (source_id, target_id, relation)
);
CREATE INDEX memory_relations_by_target ON memory_relations (target_id);
CREATE INDEX memory_relations_by_tenant ON memory_relations (tenant_id, id);
`;
