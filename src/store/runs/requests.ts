import { clipBytes } from "../../base/text.ts";
import { epochSeconds } from "../../base/time.ts";
import { Conversations } from "../conversations/conversations.ts";
import { afterCursor, type Cursor, filters, first, type Value } from "../sql/sql.ts";
import { TenantTable } from "../tenant_store.ts";

export const KEY_LIFETIME_SECONDS = 24 * 3600;
/** Announced when any run has been marked for cancelling. */
export const CANCEL_TOPIC = "cancel";
/** Announced when a durable run is there for any server to take up. */
export const RESUME_TOPIC = "resume";

export const REQUEST_STATES = ["running", "completed", "failed", "canceled"] as const;
export type RequestState = typeof REQUEST_STATES[number];

/** What identifies a run. `id` is the row's number, which orders runs; clients know only `request_id`. */
export interface RunKey {
  id: number;
  request_id: string;
  tenant_id: number;
  conversation_id: number;
}

interface RunTotals {
  input_tokens: number;
  output_tokens: number;
  cost_usd: number | null;
}

export interface RunRecord extends RunKey, RunTotals {
  agent_id: string;
  state: RequestState;
  started_at: number;
  completed_at: number;
  error_message: string;
  last_seq: number;
  /** The start of its message. */
  message: string;
  durable: number;
  open_approvals: number;
}

export interface RunFilter {
  state?: RequestState;
  agent_id?: string;
  conversation_id?: number;
}

interface Ended {
  state: RequestState;
  durable: number;
  steering_count: number;
}

const RUN_COLUMNS = `id, request_id, tenant_id, conversation_id, agent_id, state, started_at, completed_at,
  error_message, message, input_tokens, output_tokens, cost_usd, durable,
  (SELECT count(*) FROM approvals WHERE run_id = requests.id AND approved IS NULL) AS open_approvals,
  (SELECT coalesce(max(last_seq), 0) FROM run_events WHERE run_id = requests.id) AS last_seq`;

/** Written out, so that the planner can use the small indexes of the rare states. */
const OWN_IN_STATE: Record<RequestState, string> = {
  running: "+tenant_id = ? AND state = 'running'",
  completed: "tenant_id = ? AND state = 'completed'",
  failed: "tenant_id = ? AND state = 'failed'",
  canceled: "tenant_id = ? AND state = 'canceled'",
};

export interface NewRequest {
  requestId: string;
  agentId: string;
  serverId: string;
  conversationId: number;
  message: string;
  /** It is a post that must wait for its turn, and its whole message is kept until then. */
  isQueued?: boolean;
  durable?: boolean;
}

/** What stands for a message in a run's row and in its first event. */
export const startOf = (message: string): string => clipBytes(message, 200);

/** A tenant's runs: one row each, and their idempotency keys. */
export class Requests extends TenantTable {
  get(requestId: string): Promise<RunRecord | undefined> {
    const text = `SELECT ${RUN_COLUMNS} FROM requests WHERE tenant_id = ? AND request_id = ?`;
    return first(this.sql, text, [this.tenantId, requestId]);
  }

  async list(filter: RunFilter, { time, id }: Cursor<string>, limit: number): Promise<RunRecord[]> {
    const last = id ? await this.get(id) : undefined;
    const [after, params] = afterCursor("started_at", { time: time || last?.started_at, id: last?.id });
    const [where, values] = filters({
      "agent_id = ?": filter.agent_id,
      // The second half lets the planner use the index that leaves out the runs with no conversation.
      [`conversation_id = ?${filter.conversation_id ? " AND conversation_id > 0" : ""}`]: filter.conversation_id,
    });
    const own = filter.state ? OWN_IN_STATE[filter.state] : "tenant_id = ?";
    return this.sql.all(
      `SELECT ${RUN_COLUMNS} FROM requests WHERE ${own} ${where} ${after}
       ORDER BY started_at DESC, id DESC LIMIT ?`,
      [this.tenantId, ...values, ...params, limit],
    );
  }

  /** `undefined` if the tenant has been disabled, or the token with this digest replaced, since it was checked. */
  async create(request: NewRequest, tokenHash?: string): Promise<RunKey | undefined> {
    const { requestId, agentId, serverId, conversationId, message, isQueued, durable = false } = request;
    const queued = isQueued ? message : null;
    const values = [requestId, agentId, conversationId, serverId, epochSeconds(), queued, startOf(message), durable];
    const row = await first<{ id: number }>(
      this.sql,
      `INSERT INTO requests
         (tenant_id, request_id, agent_id, conversation_id, server_id, started_at, queued_message, message, durable)
       SELECT id, ?, ?, ?, ?, ?, ?, ?, ? FROM tenants WHERE id = ? AND disabled = 0 AND token_hash = coalesce(?, token_hash)
       ${this.sql.dialect.forKeyShare} RETURNING id`,
      [...values, this.tenantId, tokenHash ?? null],
    );
    return row && { id: row.id, request_id: requestId, tenant_id: this.tenantId, conversation_id: conversationId };
  }

  /** The id of the request that holds a key. */
  async keyHolder(key: string): Promise<string | undefined> {
    const row = await first<{ request_id: string }>(
      this.sql,
      "SELECT request_id FROM idempotency_keys WHERE tenant_id = ? AND name = ? AND created_at > ?",
      [this.tenantId, key, epochSeconds() - KEY_LIFETIME_SECONDS],
    );
    return row?.request_id;
  }

  /** Takes a key for `requestId` unless another request holds it. Returns whichever does. */
  async claimKey(key: string, requestId: string): Promise<string> {
    const now = epochSeconds();
    const claimed = await this.sql.run(
      `INSERT INTO idempotency_keys (tenant_id, name, request_id, created_at) VALUES (?, ?, ?, ?)
       ON CONFLICT (tenant_id, name) DO UPDATE SET request_id = excluded.request_id, created_at = excluded.created_at
       WHERE idempotency_keys.created_at <= ?`,
      [this.tenantId, key, requestId, now, now - KEY_LIFETIME_SECONDS],
    );
    return claimed ? requestId : await this.keyHolder(key) ?? this.claimKey(key, requestId);
  }

  /** The nearest earlier post to the run's conversation that has not ended. */
  async ahead({ id, conversation_id }: RunKey): Promise<string | undefined> {
    const row = await first<{ request_id: string }>(
      this.sql,
      "SELECT request_id FROM requests WHERE state = 'running' AND conversation_id = ? AND id < ? ORDER BY id DESC LIMIT 1",
      [conversation_id, id],
    );
    return row?.request_id;
  }

  /** Moves the run's queued message into its conversation, if that has not been done. */
  postMessage({ id, request_id, conversation_id }: RunKey): Promise<void> {
    return this.sql.transaction(async (tx) => {
      const text = `SELECT queued_message FROM requests WHERE id = ? ${tx.dialect.forUpdate}`;
      const content = (await first<{ queued_message: string | null }>(tx, text, [id]))?.queued_message;
      if (typeof content !== "string") return;
      await tx.run("UPDATE requests SET queued_message = NULL WHERE id = ?", [id]);
      await new Conversations(tx, this.tenantId).addMessage(conversation_id, { role: "user", content, request_id });
    });
  }

  /** Whether a conversation has an open run, or with `afterId` one that came after that run. */
  async isBusy(conversationId: number, afterId = 0): Promise<boolean> {
    const text = "SELECT id FROM requests WHERE state = 'running' AND conversation_id = ? AND id > ? LIMIT 1";
    return conversationId > 0 && await first(this.sql, text, [conversationId, afterId]) !== undefined;
  }

  /** Inside the transaction that makes a run's nth change to its history. False if it was made before, or is too late. */
  async countHistoryWrite({ id }: RunKey, n: number): Promise<boolean> {
    const text = "UPDATE requests SET history_writes = ? WHERE id = ? AND history_writes < ? AND state = 'running'";
    return await this.sql.run(text, [n, id, n]) > 0;
  }

  /** Notes that a resumed run has taken a new step. */
  async clearStalls({ id }: RunKey): Promise<void> {
    await this.sql.run("UPDATE requests SET stalls = 0 WHERE id = ?", [id]);
  }

  /**
   * Writes a run's final state and totals, once, and returns the state; `undefined` if it already has one. An accepted
   * cancel wins over the run's own result, so that the client who was told "cancelled" was told the truth.
   */
  finish({ id }: RunKey, state: RequestState, errorMessage: string, totals: RunTotals): Promise<Ended | undefined> {
    return first(
      this.sql,
      `UPDATE requests SET completed_at = ?, input_tokens = ?, output_tokens = ?, cost_usd = ?,
         state = CASE cancel_requested WHEN 1 THEN 'canceled' ELSE ? END,
         error_message = CASE cancel_requested WHEN 1 THEN 'cancelled' ELSE ? END
       WHERE id = ? AND state = 'running' RETURNING state, durable, steering_count`,
      [epochSeconds(), totals.input_tokens, totals.output_tokens, totals.cost_usd, state, errorMessage, id],
    );
  }

  /** Asks whichever server has the run to stop it, or any to close it. False if it is not running. */
  cancel(requestId: string): Promise<boolean> {
    return this.#cancel("AND request_id = ?", [requestId]);
  }

  /** Likewise for a conversation's runs, or with 0 for all of the tenant's. */
  cancelAll(conversationId = 0): Promise<boolean> {
    return conversationId ? this.#cancel("AND conversation_id = ?", [conversationId]) : this.#cancel("", []);
  }

  async #cancel(condition: string, params: Value[]): Promise<boolean> {
    // The unary plus keeps SQLite on the small index of running requests.
    // Rows are locked in the order that the log writer uses.
    const text = `UPDATE requests SET cancel_requested = 1, parked = 0 WHERE id IN (SELECT id FROM requests
      WHERE state = 'running' AND +tenant_id = ? ${condition} ORDER BY conversation_id, id ${this.sql.dialect.forUpdate})`;
    const marked = await this.sql.run(text, [this.tenantId, ...params]);
    if (marked) await this.sql.notify(CANCEL_TOPIC);
    return marked > 0;
  }
}
