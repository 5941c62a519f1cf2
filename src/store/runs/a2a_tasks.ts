import { Conversations } from "../conversations/conversations.ts";
import type { RequestState, RunKey } from "./requests.ts";
import { afterCursor, type Cursor, filters, first, insertRows } from "../sql/sql.ts";
import { TenantTable } from "../tenant_store.ts";

export interface TaskRecord extends RunKey {
  context_id: string;
  message_id: string;
  state: RequestState;
  /** When it took its present state. */
  updated_at: number;
}

export interface TaskFilter {
  agentId: string;
  contextId?: string;
  state?: string;
  updatedSince?: number;
}

const UPDATED_AT = "CASE r.state WHEN 'running' THEN r.started_at ELSE r.completed_at END";
const COLUMNS = `r.id, r.request_id, r.tenant_id, r.conversation_id, r.state, t.context_id, t.message_id,
  ${UPDATED_AT} AS updated_at`;
const OWN = "FROM a2a_tasks t JOIN requests r ON r.request_id = t.request_id WHERE t.tenant_id = ?";

/** The runs that A2A started, and the conversations behind their contexts. */
export class A2aTasks extends TenantTable {
  /** Makes the conversation at a context's first use, once however many messages race. */
  conversationFor(agentId: string, contextId: string): Promise<number> {
    const key = [this.tenantId, agentId, contextId];
    return this.sql.transaction(async (tx) => {
      await tx.lock(`a2a ${JSON.stringify(key)}`);
      const text = "SELECT conversation_id FROM a2a_contexts WHERE tenant_id = ? AND agent_id = ? AND context_id = ?";
      const known = await first<{ conversation_id: number }>(tx, text, key);
      if (known) return known.conversation_id;
      const { id } = await new Conversations(tx, this.tenantId).create(`A2A ${contextId}`, agentId);
      await insertRows(tx, "a2a_contexts (conversation_id, tenant_id, agent_id, context_id)", [[id, ...key]]);
      return id;
    });
  }

  add(requestId: string, agentId: string, contextId: string, messageId: string): Promise<void> {
    const into = "a2a_tasks (request_id, tenant_id, agent_id, context_id, message_id)";
    return insertRows(this.sql, into, [[requestId, this.tenantId, agentId, contextId, messageId]]);
  }

  get(requestId: string): Promise<TaskRecord | undefined> {
    return first(this.sql, `SELECT ${COLUMNS} ${OWN} AND t.request_id = ?`, [this.tenantId, requestId]);
  }

  /** The text that started a task, unless its conversation has been deleted. */
  async prompt(requestId: string): Promise<string | undefined> {
    const row = await first<{ content: string | null }>(
      this.sql,
      `SELECT coalesce(r.queued_message, (
         SELECT content FROM messages m
         WHERE m.conversation_id = r.conversation_id AND m.request_id = r.request_id AND m.role = 'user'
         ORDER BY m.id DESC LIMIT 1
       )) AS content ${OWN} AND t.request_id = ?`,
      [this.tenantId, requestId],
    );
    return row?.content ?? undefined;
  }

  /** Latest update first. `total` ignores the cursor and the limit. */
  async list(filter: TaskFilter, cursor: Cursor, limit: number): Promise<{ tasks: TaskRecord[]; total: number }> {
    const [where, values] = filters({
      "t.agent_id = ?": filter.agentId,
      "t.context_id = ?": filter.contextId || undefined,
      "r.state = ?": filter.state,
      [`${UPDATED_AT} >= ?`]: filter.updatedSince || undefined,
    });
    const matching = `${OWN} ${where}`;
    const params = [this.tenantId, ...values];
    const [after, bounds] = afterCursor(UPDATED_AT, cursor, "r.id");
    const tasks = await this.sql.all<TaskRecord>(
      `SELECT ${COLUMNS} ${matching} ${after} ORDER BY updated_at DESC, r.id DESC LIMIT ?`,
      [...params, ...bounds, limit],
    );
    return { tasks, ...(await first<{ total: number }>(this.sql, `SELECT count(*) AS total ${matching}`, params))! };
  }
}
