import { TenantTable } from "../tenant_store.ts";
import { IS_OPEN } from "./todos.ts";

/** What a turn may have to be reminded of. Most have nothing, and learn so from one statement. */
export class Reminders extends TenantTable {
  async kinds(conversationId: number, agentId: string): Promise<{ hasTodos: boolean; hasLessons: boolean }> {
    const [{ todo, lesson }] = await this.sql.all<{ todo: number | null; lesson: number | null }>(
      `SELECT (SELECT 1 FROM todos WHERE tenant_id = ? AND ${IS_OPEN} AND conversation_id IN (0, ?) LIMIT 1) AS todo,
         (SELECT 1 FROM lessons WHERE tenant_id = ? AND agent_id = ? LIMIT 1) AS lesson`,
      [this.tenantId, conversationId, this.tenantId, agentId],
    );
    return { hasTodos: todo !== null, hasLessons: lesson !== null };
  }
}
