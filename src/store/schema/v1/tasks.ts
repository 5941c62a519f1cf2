import type { Dialect } from "../../sql/sql.ts";

/** Schedules and todos outlive their conversation, so `conversation_id` is no foreign key. */
export const tasksSchema = ({ id }: Dialect): string => `
CREATE TABLE schedules (
  id ${id},
  tenant_id BIGINT NOT NULL REFERENCES tenants,
  agent_id TEXT NOT NULL,
  conversation_id BIGINT NOT NULL,
  schedule_phrase TEXT NOT NULL,
  schedule_kind TEXT NOT NULL,
  fire_at BIGINT NOT NULL,
  recur_json TEXT NOT NULL,
  timezone TEXT NOT NULL,
  next_fire_at BIGINT NOT NULL,
  -- Until then no server tries to fire it: one is at it, or the tenant's limits have refused it.
  held_until BIGINT NOT NULL DEFAULT 0,
  status TEXT NOT NULL DEFAULT 'active',
  by_agent INTEGER NOT NULL,
  created_at BIGINT NOT NULL,
  updated_at BIGINT NOT NULL,
  last_run_at BIGINT NOT NULL DEFAULT 0,
  last_run_id BIGINT NOT NULL DEFAULT 0,
  run_count BIGINT NOT NULL DEFAULT 0,
  message TEXT NOT NULL
);
CREATE INDEX schedules_by_update ON schedules (tenant_id, updated_at, id);
CREATE INDEX schedules_due ON schedules (next_fire_at) WHERE status = 'active';

CREATE TABLE schedule_runs (
  id ${id},
  tenant_id BIGINT NOT NULL,
  task_id BIGINT NOT NULL REFERENCES schedules ON DELETE CASCADE,
  request_id TEXT NOT NULL,
  status TEXT NOT NULL DEFAULT 'running',
  started_at BIGINT NOT NULL,
  completed_at BIGINT NOT NULL DEFAULT 0,
  -- The numbers of its two notifications.
  started_seq BIGINT NOT NULL,
  ended_seq BIGINT NOT NULL DEFAULT 0,
  input_tokens BIGINT NOT NULL DEFAULT 0,
  output_tokens BIGINT NOT NULL DEFAULT 0,
  error_message TEXT NOT NULL DEFAULT '',
  result_summary TEXT NOT NULL DEFAULT ''
);
CREATE UNIQUE INDEX schedule_runs_running ON schedule_runs (task_id) WHERE status = 'running';
CREATE INDEX schedule_runs_by_task ON schedule_runs (task_id, tenant_id, started_at, id);
CREATE INDEX schedule_runs_by_start ON schedule_runs (tenant_id, started_at, id);
CREATE INDEX schedule_runs_by_started_seq ON schedule_runs (tenant_id, started_seq);
CREATE INDEX schedule_runs_by_ended_seq ON schedule_runs (tenant_id, ended_seq);

CREATE TABLE notification_counters (
  tenant_id BIGINT PRIMARY KEY,
  last_seq BIGINT NOT NULL
);

CREATE TABLE todos (
  id ${id},
  tenant_id BIGINT NOT NULL REFERENCES tenants,
  conversation_id BIGINT NOT NULL,
  agent_id TEXT NOT NULL,
  status TEXT NOT NULL,
  position BIGINT NOT NULL,
  created_at BIGINT NOT NULL,
  updated_at BIGINT NOT NULL,
  completed_at BIGINT NOT NULL,
  subject TEXT NOT NULL,
  description TEXT NOT NULL
);
CREATE INDEX todos_by_status ON todos (tenant_id, status, conversation_id, position);

CREATE TABLE lessons (
  id ${id},
  tenant_id BIGINT NOT NULL REFERENCES tenants,
  agent_id TEXT NOT NULL,
  hit_count BIGINT NOT NULL DEFAULT 0,
  created_at BIGINT NOT NULL,
  updated_at BIGINT NOT NULL,
  last_seen_at BIGINT NOT NULL,
  -- The words by which a message finds it, with spaces between them.
  signature_terms TEXT NOT NULL,
  text_terms TEXT NOT NULL,
  signature TEXT NOT NULL,
  lesson_text TEXT NOT NULL,
  -- Both in one letter case, for searching: SQLite can fold only ASCII.
  signature_folded TEXT NOT NULL,
  text_folded TEXT NOT NULL
);
CREATE INDEX lessons_by_agent ON lessons (tenant_id, agent_id);
`;
