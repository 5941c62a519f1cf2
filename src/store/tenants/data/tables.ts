/** A table that holds tenants' data, as measuring, export and erasure see it. */
export interface DataTable {
  name: string;
  /** The column that names a row's owner: the tenant, or the `id` of a row of the parent table. */
  owner: string;
  /** Columns that tell one owner's rows apart, in the order of an index where there can be many. */
  key: string[];
  /** The columns that can be long. */
  large?: string[];
  /** What its rows are called in an export. A table with no kind holds only the server's own bookkeeping. */
  kind?: string;
  /** The columns that are exported. */
  columns?: string;
  /** Tables whose rows belong to its rows, and go with them. */
  children?: DataTable[];
}

const ofTenant = (name: string, key: string[], rest: Partial<DataTable> = {}): DataTable => (
  { name, owner: "tenant_id", key, ...rest }
);

const BY_UPDATE = ["updated_at", "id"];

export const RUN_EVENTS: DataTable = {
  name: "run_events",
  owner: "run_id",
  key: ["last_seq"],
  kind: "event",
  large: ["events"],
};

/** What a run holds. */
export const RUN_PARTS: DataTable[] = [
  RUN_EVENTS,
  { name: "run_steps", owner: "run_id", key: ["position"], large: ["steps"] },
  { name: "steering", owner: "run_id", key: ["position"], kind: "steering", large: ["message"] },
  { name: "approvals", owner: "run_id", key: ["id"], kind: "approval", large: ["question", "reason"] },
];

const MESSAGES: DataTable[] = [
  { name: "messages", owner: "conversation_id", key: ["id"], kind: "message", large: ["content"] },
  { name: "history", owner: "conversation_id", key: ["id"], kind: "history", large: ["content", "extras"] },
];

/** What goes when a conversation is deleted, and can be too much for one statement. */
export const CONVERSATION_PARTS: DataTable[] = [
  ...MESSAGES,
  { name: "artifacts", owner: "conversation_id", key: ["path"], large: ["content"] },
];

/** Every table of tenants' data. A table comes before those that it refers to, which is the order for erasing. */
export const DATA_TABLES: readonly DataTable[] = [
  ofTenant("agents", ["id"], {
    kind: "agent",
    columns: "id, definition, created_at, updated_at",
    large: ["definition"],
  }),
  ofTenant("former_agents", ["id", "last_run_id"], {
    kind: "former_agent",
    columns: "id, definition, updated_at",
    large: ["definition"],
  }),
  ofTenant("memory_relations", ["id"], {
    kind: "memory_relation",
    columns: "id, source_id, target_id, relation, created_at",
  }),
  ofTenant("memory_entries", BY_UPDATE, {
    kind: "memory_entry",
    columns: "id, conversation_id, artifact_id, type, title, content, source, tags, created_at, updated_at, valid_to",
    large: ["title", "content", "tags", "terms"],
  }),
  ofTenant("artifacts", BY_UPDATE, {
    kind: "artifact",
    columns: "id, conversation_id, path, sha256, mime_type, size, created_at, updated_at, content",
    large: ["content"],
  }),
  ofTenant("a2a_tasks", ["agent_id", "context_id", "request_id"], {
    kind: "a2a_task",
    columns: "request_id, agent_id, context_id, message_id",
  }),
  ofTenant("a2a_contexts", ["agent_id", "context_id"], {
    kind: "a2a_context",
    columns: "conversation_id, agent_id, context_id",
  }),
  ofTenant("conversations", BY_UPDATE, {
    kind: "conversation",
    columns: "id, title, agent_id, agent_def, archived, message_count, created_at, updated_at",
    large: ["title", "agent_def"],
    children: MESSAGES,
  }),
  ofTenant("schedule_runs", ["started_at", "id"], {
    kind: "schedule_run",
    large: ["error_message", "result_summary"],
  }),
  ofTenant("schedules", BY_UPDATE, { kind: "schedule", large: ["message", "output_schema"] }),
  ofTenant("todos", ["id"], { kind: "todo", large: ["subject", "description"] }),
  ofTenant("lessons", ["agent_id", "id"], {
    kind: "lesson",
    columns: "id, agent_id, signature, lesson_text, hit_count, created_at, updated_at, last_seen_at",
    large: ["signature", "lesson_text", "text_folded", "text_terms"],
  }),
  ofTenant("requests", ["started_at", "id"], {
    kind: "request",
    large: ["queued_message", "message"],
    children: RUN_PARTS,
  }),
  ofTenant("usage_days", ["day", "agent_id", "model"], { kind: "usage" }),
  ofTenant("idempotency_keys", ["name"], { kind: "idempotency_key" }),
  // Measured and exported together with the scratchpads that are files.
  ofTenant("scratchpads", ["name"]),
  ...["memory_totals", "notification_counters", "rate_buckets", "daily_tokens"].map((name) =>
    ofTenant(name, ["tenant_id"])
  ),
  ofTenant("slots", ["id"]),
  ofTenant("deleted_conversations", ["conversation_id"]),
];
