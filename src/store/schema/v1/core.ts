import type { Dialect } from "../../sql/sql.ts";

const POSTGRES_ONLY = `
-- Agents' ids sort by their bytes, as in SQLite, whatever the database's locale.
ALTER TABLE agents ALTER id TYPE TEXT COLLATE "C";
-- Each run leaves a dead entry in requests_running. By default they would pile up to a fifth of the table's rows.
ALTER TABLE requests SET (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 100000);`;

/** Times are epoch seconds unless a name ends in `_ms`. A table comes after those that it refers to. */
export const coreSchema = ({ id, blob, name }: Dialect): string => `
CREATE TABLE tenants (
  id ${id},
  name TEXT NOT NULL,
  token_hash TEXT NOT NULL UNIQUE,
  disabled INTEGER NOT NULL DEFAULT 0,
  created_at BIGINT NOT NULL,
  last_used_at BIGINT NOT NULL DEFAULT 0,
  -- The billing service's last answer, for work that has no bearer at hand.
  workspace_id TEXT NOT NULL DEFAULT ''
);

CREATE TABLE audit (
  id ${id},
  ts BIGINT NOT NULL,
  action TEXT NOT NULL,
  target_id TEXT NOT NULL,
  before_json TEXT NOT NULL,
  after_json TEXT NOT NULL
);

CREATE TABLE agents (
  tenant_id BIGINT NOT NULL REFERENCES tenants,
  id TEXT NOT NULL,
  -- The start of the definition's role, so that the roster needs no parsing.
  role TEXT NOT NULL,
  definition TEXT NOT NULL,
  created_at BIGINT NOT NULL,
  updated_at BIGINT NOT NULL,
  PRIMARY KEY (tenant_id, id)
);
CREATE INDEX agents_by_update ON agents (tenant_id, updated_at, id);

CREATE TABLE conversations (
  id ${id},
  tenant_id BIGINT NOT NULL REFERENCES tenants,
  title TEXT NOT NULL,
  agent_id TEXT NOT NULL,
  agent_def TEXT,
  archived INTEGER NOT NULL DEFAULT 0,
  message_count BIGINT NOT NULL DEFAULT 0,
  created_at BIGINT NOT NULL,
  updated_at BIGINT NOT NULL
);
CREATE INDEX conversations_by_update ON conversations (tenant_id, updated_at, id);

-- What clients see of a conversation: their messages and the final replies.
CREATE TABLE messages (
  id ${id},
  conversation_id BIGINT NOT NULL REFERENCES conversations ON DELETE CASCADE,
  role TEXT NOT NULL,
  content TEXT NOT NULL,
  input_tokens BIGINT NOT NULL,
  output_tokens BIGINT NOT NULL,
  request_id TEXT NOT NULL,
  created_at BIGINT NOT NULL
);
CREATE INDEX messages_by_conversation ON messages (conversation_id, id);

-- What the agent sees of it: every round, or a summary in place of the older ones.
CREATE TABLE history (
  id ${id},
  conversation_id BIGINT NOT NULL REFERENCES conversations ON DELETE CASCADE,
  role TEXT NOT NULL,
  content TEXT NOT NULL
);
CREATE INDEX history_by_conversation ON history (conversation_id, id);

CREATE TABLE artifacts (
  id ${id},
  tenant_id BIGINT NOT NULL REFERENCES tenants,
  conversation_id BIGINT NOT NULL REFERENCES conversations ON DELETE CASCADE,
  path TEXT NOT NULL,
  sha256 TEXT NOT NULL,
  mime_type TEXT NOT NULL,
  size BIGINT NOT NULL,
  created_at BIGINT NOT NULL,
  updated_at BIGINT NOT NULL,
  content ${blob} NOT NULL,
  UNIQUE (conversation_id, path)
);
CREATE INDEX artifacts_by_update ON artifacts (tenant_id, updated_at, id, size);

-- Used with PostgreSQL only; with SQLite, scratchpads are files.
CREATE TABLE scratchpads (
  tenant_id BIGINT NOT NULL REFERENCES tenants,
  name TEXT NOT NULL,
  size BIGINT NOT NULL,
  content TEXT NOT NULL,
  PRIMARY KEY (tenant_id, name)
);

CREATE TABLE requests (
  id ${id},
  request_id TEXT NOT NULL UNIQUE,
  tenant_id BIGINT NOT NULL,
  agent_id TEXT NOT NULL,
  conversation_id BIGINT NOT NULL,
  server_id TEXT NOT NULL,
  state TEXT NOT NULL DEFAULT 'running',
  cancel_requested INTEGER NOT NULL DEFAULT 0,
  log_pruned INTEGER NOT NULL DEFAULT 0,
  started_at BIGINT NOT NULL,
  completed_at BIGINT NOT NULL DEFAULT 0,
  error_message TEXT NOT NULL DEFAULT '',
  -- A post that waits its turn in a conversation. It moves to messages when the turn comes, or when the run ends.
  queued_message TEXT
);
CREATE INDEX requests_by_start ON requests (tenant_id, started_at, id);
CREATE INDEX requests_running ON requests (conversation_id, id) WHERE state = 'running';
CREATE INDEX requests_to_cancel ON requests (server_id) WHERE state = 'running' AND cancel_requested = 1;
CREATE INDEX requests_to_prune ON requests (started_at) WHERE log_pruned = 0;

-- A row holds the events of one write, a line each as "<type> <json>". The last has the number last_seq.
CREATE TABLE run_events (
  run_id BIGINT NOT NULL,
  last_seq BIGINT NOT NULL,
  events TEXT NOT NULL,
  PRIMARY KEY (run_id, last_seq)
);

CREATE TABLE idempotency_keys (
  tenant_id BIGINT NOT NULL,
  name TEXT NOT NULL,
  request_id TEXT NOT NULL,
  created_at BIGINT NOT NULL,
  PRIMARY KEY (tenant_id, name)
);
CREATE INDEX idempotency_keys_by_age ON idempotency_keys (created_at);

CREATE TABLE usage_records (
  id TEXT PRIMARY KEY,
  body TEXT NOT NULL,
  attempts INTEGER NOT NULL DEFAULT 0,
  due_ms BIGINT NOT NULL DEFAULT 0
);
CREATE INDEX usage_records_by_due ON usage_records (due_ms);

-- A server's lease on its runs and slots. Those of a server with no row here are orphans.
CREATE TABLE servers (
  id TEXT PRIMARY KEY,
  expires_ms BIGINT NOT NULL
);

CREATE TABLE slots (
  id TEXT PRIMARY KEY,
  tenant_id BIGINT NOT NULL,
  server_id TEXT NOT NULL
);
CREATE INDEX slots_by_tenant ON slots (tenant_id);

CREATE TABLE rate_buckets (
  tenant_id BIGINT PRIMARY KEY,
  tokens DOUBLE PRECISION NOT NULL,
  updated_ms BIGINT NOT NULL
);
${name === "postgres" ? POSTGRES_ONLY : ""}
`;
