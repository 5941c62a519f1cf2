import type { Dialect } from "../../sql/sql.ts";

export const durableSchema = (_dialect: Dialect): string => `
-- A message's native calls, their results and its notes, as a JSON object.
ALTER TABLE history ADD extras TEXT;

-- NULL leaves it to the agent and the server.
ALTER TABLE schedules ADD durable INTEGER;
ALTER TABLE schedules ADD output_schema TEXT;

-- The start of the message, as request_received has it.
ALTER TABLE requests ADD message TEXT NOT NULL DEFAULT '';
ALTER TABLE requests ADD durable INTEGER NOT NULL DEFAULT 0;
ALTER TABLE requests ADD attempt INTEGER NOT NULL DEFAULT 1;
-- How often it has been resumed since its last new step.
ALTER TABLE requests ADD stalls INTEGER NOT NULL DEFAULT 0;
-- It waits for a person, and needs no server until then.
ALTER TABLE requests ADD parked INTEGER NOT NULL DEFAULT 0;
-- How many changes it has made to its conversation's history.
ALTER TABLE requests ADD history_writes INTEGER NOT NULL DEFAULT 0;
ALTER TABLE requests ADD steering_count INTEGER NOT NULL DEFAULT 0;
ALTER TABLE requests ADD steering_closed INTEGER NOT NULL DEFAULT 0;
CREATE INDEX requests_unparked ON requests (server_id) WHERE state = 'running' AND parked = 0;
CREATE INDEX requests_by_conversation ON requests (conversation_id, started_at, id) WHERE conversation_id > 0;
CREATE INDEX requests_failed ON requests (tenant_id, state, started_at, id) WHERE state = 'failed' OR state = 'canceled';

-- A row holds the steps of one write, as a JSON array of [key, outcome]. Of two with one key, the later holds.
CREATE TABLE run_steps (
  run_id BIGINT NOT NULL,
  position BIGINT NOT NULL,
  steps TEXT NOT NULL,
  PRIMARY KEY (run_id, position)
);

-- What an agent was before a change, for the tenant's open durable runs in a range. One agent's ranges never overlap.
CREATE TABLE former_agents (
  tenant_id BIGINT NOT NULL,
  id TEXT NOT NULL,
  first_run_id BIGINT NOT NULL,
  last_run_id BIGINT NOT NULL,
  role TEXT NOT NULL,
  updated_at BIGINT NOT NULL,
  -- NULL if it did not exist.
  definition TEXT,
  PRIMARY KEY (tenant_id, id, last_run_id)
);

CREATE TABLE steering (
  run_id BIGINT NOT NULL,
  position BIGINT NOT NULL,
  message TEXT NOT NULL,
  PRIMARY KEY (run_id, position)
);

-- Once its run has ended, a row keeps no text: it only shows that the question was answered.
CREATE TABLE approvals (
  id TEXT PRIMARY KEY,
  tenant_id BIGINT NOT NULL,
  run_id BIGINT NOT NULL,
  request_id TEXT NOT NULL,
  -- The number of its notification.
  seq BIGINT NOT NULL,
  created_at BIGINT NOT NULL,
  expires_ms BIGINT NOT NULL,
  -- NULL while it is open.
  approved INTEGER,
  reason TEXT NOT NULL DEFAULT '',
  -- The fields of its approval_required event, as JSON.
  question TEXT
);
CREATE INDEX approvals_by_run ON approvals (run_id);
CREATE INDEX approvals_by_seq ON approvals (tenant_id, seq) WHERE question IS NOT NULL;
CREATE INDEX approvals_open ON approvals (tenant_id, seq) WHERE approved IS NULL;
CREATE INDEX approvals_by_expiry ON approvals (expires_ms) WHERE approved IS NULL;
`;
