// The fields of the API's answers that the console reads. Times are epoch seconds.
import type { Totals } from "../../agent/events.ts";

export interface Run extends Totals {
  request_id: string;
  agent_id: string;
  conversation_id: number;
  state: "running" | "completed" | "failed" | "canceled";
  waiting?: boolean;
  message?: string;
  started_at: number;
  completed_at: number;
  error_message: string;
}

export interface Approval {
  approval_id: string;
  agent: string;
  tool: string;
  args: string;
  body?: string;
  request_id?: string;
  created_at?: number;
}

export interface UsageRow extends Totals {
  key: string | number;
  calls: number;
  unpriced_calls: number;
  cache_read_tokens: number;
  cache_create_tokens: number;
}

export interface Agent {
  id: string;
  name: string;
  role: string;
  model: string;
  goal: string;
  builtin?: true;
  created_at?: number;
  updated_at?: number;
}

export interface Conversation {
  id: number;
  title: string;
  agent_id: string;
  updated_at: number;
}

export interface Message {
  id: number;
  role: "user" | "assistant";
  content: string;
  request_id: string;
}

export interface Schedule {
  id: number;
  agent_id: string;
  message: string;
  schedule_phrase: string;
  status: string;
  next_fire_at: number;
  last_run_at: number;
  run_count: number;
  updated_at: number;
}

export interface MemoryEntry {
  id: number;
  type: string;
  title: string;
  content: string;
  tags: string[];
  updated_at: number;
}

export interface Tenant {
  id: number;
  name: string;
  disabled: boolean;
  created_at: number;
  last_used_at: number;
}

export interface AuditEntry {
  id: number;
  ts: number;
  action: string;
  target_id: string;
  before: unknown;
  after: unknown;
}
