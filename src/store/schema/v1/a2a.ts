import type { Dialect } from "../../sql/sql.ts";

export const a2aSchema = (_dialect: Dialect): string => `
-- The conversation that holds the history of each contextId.
CREATE TABLE a2a_contexts (
  conversation_id BIGINT PRIMARY KEY REFERENCES conversations ON DELETE CASCADE,
  tenant_id BIGINT NOT NULL,
  agent_id TEXT NOT NULL,
  context_id TEXT NOT NULL,
  UNIQUE (tenant_id, agent_id, context_id)
);

-- What A2A knows of a run beyond its request and its log.
CREATE TABLE a2a_tasks (
  request_id TEXT PRIMARY KEY REFERENCES requests (request_id) ON DELETE CASCADE,
  tenant_id BIGINT NOT NULL,
  agent_id TEXT NOT NULL,
  context_id TEXT NOT NULL,
  message_id TEXT NOT NULL
);
CREATE INDEX a2a_tasks_by_context ON a2a_tasks (tenant_id, agent_id, context_id);
`;
