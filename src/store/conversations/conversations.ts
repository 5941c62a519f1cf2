import { epochSeconds } from "../../base/time.ts";
import { inPages } from "../sql/pages.ts";
import { afterCursor, type Cursor, first, insertRows, type Value } from "../sql/sql.ts";
import { TenantTable } from "../tenant_store.ts";

export interface Conversation {
  id: number;
  tenant_id: number;
  title: string;
  agent_id: string;
  /** The definition that it was created with, if any. */
  agent_def?: object;
  created_at: number;
  updated_at: number;
  message_count: number;
  archived: boolean;
}

export interface Round {
  role: "user" | "assistant";
  content: string;
}

export interface NewMessage extends Round {
  request_id: string;
  input_tokens?: number;
  output_tokens?: number;
}

export interface StoredMessage extends Required<NewMessage> {
  id: number;
  conversation_id: number;
  created_at: number;
}

type Row = Omit<Conversation, "agent_def"> & { agent_def: string | null };

function toConversation({ agent_def, archived, ...row }: Row): Conversation {
  return { ...row, archived: Boolean(archived), ...(agent_def && { agent_def: JSON.parse(agent_def) }) };
}

const OWN = "(SELECT id FROM conversations WHERE tenant_id = ? AND id = ?)";

/** Conversations, the messages that clients see, and the fuller history that their agent sees. */
export class Conversations extends TenantTable {
  async #one(text: string, params: Value[]): Promise<Conversation | undefined> {
    const row = await first<Row>(this.sql, text, params);
    return row && toConversation(row);
  }

  async create(title: string, agentId: string, agentDef?: object): Promise<Conversation> {
    const now = epochSeconds();
    return (await this.#one(
      `INSERT INTO conversations (tenant_id, title, agent_id, agent_def, created_at, updated_at)
       VALUES (?, ?, ?, ?, ?, ?) RETURNING *`,
      [this.tenantId, title, agentId, agentDef ? JSON.stringify(agentDef) : null, now, now],
    ))!;
  }

  get(id: number): Promise<Conversation | undefined> {
    return this.#one("SELECT * FROM conversations WHERE tenant_id = ? AND id = ?", [this.tenantId, id]);
  }

  /** Inside a transaction: whether it exists. If so it stays, and other holders wait, until the transaction ends. */
  async lock(id: number): Promise<boolean> {
    const text = `SELECT id FROM conversations WHERE tenant_id = ? AND id = ? ${this.sql.dialect.forUpdate}`;
    return await first(this.sql, text, [this.tenantId, id]) !== undefined;
  }

  async *list(cursor: Cursor, limit: number): AsyncGenerator<Conversation[], void> {
    const [after, params] = afterCursor("updated_at", cursor);
    const pages = inPages<Row>(this.sql, {
      table: "conversations",
      columns: "*",
      large: "agent_def",
      where: [`tenant_id = ? ${after} ORDER BY updated_at DESC, id DESC LIMIT ?`, [this.tenantId, ...params, limit]],
    });
    for await (const rows of pages) yield rows.map(toConversation);
  }

  update(id: number, { title, archived }: { title?: string; archived?: boolean }): Promise<Conversation | undefined> {
    if (!title && archived === undefined) return this.get(id);
    return this.#one(
      `UPDATE conversations SET title = coalesce(?, title), archived = coalesce(?, archived), updated_at = ?
       WHERE tenant_id = ? AND id = ? RETURNING *`,
      [title || null, archived ?? null, epochSeconds(), this.tenantId, id],
    );
  }

  /** Its messages, history and artifacts go with it. */
  async delete(id: number): Promise<boolean> {
    return await this.sql.run("DELETE FROM conversations WHERE tenant_id = ? AND id = ?", [this.tenantId, id]) > 0;
  }

  messages(id: number, afterId: number, limit: number): AsyncGenerator<StoredMessage[], void> {
    return inPages(this.sql, {
      table: "messages",
      columns: "*",
      large: "content",
      where: [`conversation_id = ${OWN} AND id > ? ORDER BY id LIMIT ?`, [this.tenantId, id, afterId, limit]],
    });
  }

  /** Does nothing if the conversation has been deleted. */
  addMessage(
    id: number,
    { role, content, request_id, input_tokens = 0, output_tokens = 0 }: NewMessage,
  ): Promise<void> {
    return this.sql.transaction(async (tx) => {
      const now = epochSeconds();
      const exists = await tx.run(
        "UPDATE conversations SET message_count = message_count + 1, updated_at = ? WHERE tenant_id = ? AND id = ?",
        [now, this.tenantId, id],
      );
      if (!exists) return;
      const into = "messages (conversation_id, role, content, input_tokens, output_tokens, request_id, created_at)";
      await insertRows(tx, into, [[id, role, content, input_tokens, output_tokens, request_id, now]]);
    });
  }

  /** Each round comes back with whatever further fields it was written with. */
  async history(id: number): Promise<Round[]> {
    const rows = await this.sql.all<Round & { extras: string | null }>(
      `SELECT role, content, extras FROM history WHERE conversation_id = ${OWN} ORDER BY id`,
      [this.tenantId, id],
    );
    return rows.map(({ role, content, extras }) => ({ role, content, ...(extras && JSON.parse(extras)) }));
  }

  /** Adds to the history, or with `replace` takes its place. Does nothing if the conversation has been deleted. */
  writeHistory(id: number, rounds: readonly Round[], replace: boolean): Promise<void> {
    return this.sql.transaction(async (tx) => {
      if (!await new Conversations(tx, this.tenantId).lock(id)) return;
      if (replace) await tx.run("DELETE FROM history WHERE conversation_id = ?", [id]);
      const rows = rounds.map((
        { role, content, ...extras },
      ) => [id, role, content, Object.keys(extras).length ? JSON.stringify(extras) : null]);
      await insertRows(tx, "history (conversation_id, role, content, extras)", rows);
    });
  }
}
