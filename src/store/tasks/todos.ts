import { KB } from "../../base/text.ts";
import { epochSeconds } from "../../base/time.ts";
import { filters, first, type Sql } from "../sql/sql.ts";
import { QuotaExceeded, TenantTable } from "../tenant_store.ts";

export const MAX_SUBJECT_CHARS = 1000;
export const MAX_DESCRIPTION_BYTES = 32 * KB;
export const MAX_OPEN_TODOS = 10_000;

/** In the order in which they are listed. */
export const TODO_STATUSES = ["in_progress", "pending", "completed", "canceled"] as const;
export type TodoStatus = typeof TODO_STATUSES[number];

export interface Todo {
  id: number;
  conversation_id: number;
  agent_id: string;
  subject: string;
  description: string;
  status: TodoStatus;
  position: number;
  created_at: number;
  updated_at: number;
  completed_at: number;
}

export type NewTodo = Pick<Todo, "conversation_id" | "agent_id" | "subject" | "description" | "status">;
export type TodoPatch = Partial<Pick<Todo, "subject" | "description" | "status" | "position">>;

export interface TodoFilter {
  /** That conversation's and the tenant-wide ones, so with 0 the tenant-wide ones alone. */
  conversationId?: number;
  agentId?: string;
  status?: TodoStatus;
  onlyOpen?: boolean;
}

export const IS_OPEN = "status IN ('in_progress', 'pending')";

const COLUMNS = `id, conversation_id, agent_id, subject, description, status, position, created_at, updated_at,
  completed_at`;
const STATUS_RANK = `CASE status ${TODO_STATUSES.map((status, i) => `WHEN '${status}' THEN ${i}`).join(" ")} END`;

const isClosed = (status: TodoStatus): boolean => status === "completed" || status === "canceled";
const closedAt = (status: TodoStatus, now: number): number => isClosed(status) ? now : 0;

/** A tenant's todos. */
export class Todos extends TenantTable {
  create({ conversation_id, agent_id, subject, description, status }: NewTodo): Promise<Todo> {
    const { tenantId } = this;
    return this.sql.transaction(async (tx) => {
      await tx.lock(`todos ${tenantId}`);
      if (!isClosed(status)) await this.#checkRoom(tx);
      const [{ highest }] = await tx.all<{ highest: number | null }>(
        "SELECT max(position) AS highest FROM todos WHERE tenant_id = ? AND status = ? AND conversation_id = ?",
        [tenantId, status, conversation_id],
      );
      const [now, position] = [epochSeconds(), (highest ?? 0) + 1];
      return (await first<Todo>(
        tx,
        `INSERT INTO todos (tenant_id, conversation_id, agent_id, subject, description, status, position, created_at,
           updated_at, completed_at) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?) RETURNING ${COLUMNS}`,
        [tenantId, conversation_id, agent_id, subject, description, status, position, now, now, closedAt(status, now)],
      ))!;
    });
  }

  /** Under the tenant's lock: throws unless one more todo can be open. */
  async #checkRoom(tx: Sql): Promise<void> {
    const text = `SELECT count(*) AS open FROM todos WHERE tenant_id = ? AND ${IS_OPEN}`;
    if ((await first<{ open: number }>(tx, text, [this.tenantId]))!.open < MAX_OPEN_TODOS) return;
    throw new QuotaExceeded(`a tenant may have ${MAX_OPEN_TODOS} open todos; finish or delete some first`);
  }

  get(id: number): Promise<Todo | undefined> {
    return first(this.sql, `SELECT ${COLUMNS} FROM todos WHERE tenant_id = ? AND id = ?`, [this.tenantId, id]);
  }

  list({ conversationId, agentId, status, onlyOpen }: TodoFilter, limit: number, offset = 0): Promise<Todo[]> {
    const [where, values] = filters({
      "conversation_id IN (0, ?)": conversationId,
      "agent_id = ?": agentId,
      "status = ?": status,
    });
    return this.sql.all(
      `SELECT ${COLUMNS} FROM todos WHERE tenant_id = ? ${where} ${onlyOpen ? `AND ${IS_OPEN}` : ""}
       ORDER BY ${STATUS_RANK}, position, updated_at DESC, id DESC LIMIT ? OFFSET ?`,
      [this.tenantId, ...values, limit, offset],
    );
  }

  update(id: number, { subject, description, status, position }: TodoPatch): Promise<Todo | undefined> {
    const changes = [subject, description, position, status].map((value) => value ?? null);
    if (changes.every((value) => value === null)) return this.get(id);
    const now = epochSeconds();
    return this.sql.transaction(async (tx) => {
      await tx.lock(`todos ${this.tenantId}`);
      const old = status && !isClosed(status) && await new Todos(tx, this.tenantId).get(id);
      if (old && isClosed(old.status)) await this.#checkRoom(tx);
      return first<Todo>(
        tx,
        `UPDATE todos SET subject = coalesce(?, subject), description = coalesce(?, description),
           position = coalesce(?, position), status = coalesce(?, status),
           completed_at = CASE WHEN status = coalesce(?, status) THEN completed_at ELSE ? END, updated_at = ?
         WHERE tenant_id = ? AND id = ? RETURNING ${COLUMNS}`,
        [...changes, status ?? null, status ? closedAt(status, now) : 0, now, this.tenantId, id],
      );
    });
  }

  async delete(id: number): Promise<boolean> {
    return await this.sql.run("DELETE FROM todos WHERE tenant_id = ? AND id = ?", [this.tenantId, id]) > 0;
  }
}
