import { epochSeconds } from "../../base/time.ts";
import { inPages } from "../sql/pages.ts";
import { filters, first, type Sql } from "../sql/sql.ts";
import { TenantTable } from "../tenant_store.ts";
import { Notifications } from "./notifications.ts";
import { RESUME_TOPIC, type RunKey } from "./requests.ts";

/** Announced when this approval has been answered. */
export const answerTopic = (approvalId: string): string => `answer:${approvalId}`;

/** The fields of an `approval_required` event. */
export interface Asked {
  approval_id: string;
  agent: string;
  stream_id: number;
  depth: number;
  tool: string;
  args: string;
  body?: string;
}

export interface OpenApproval extends Asked {
  request_id: string;
  created_at: number;
}

export interface StoredAnswer {
  approved: boolean;
  reason: string;
}

/** The questions that a tenant's runs have put to a person. Every change takes the run's row first. */
export class Approvals extends TenantTable {
  /** Inside a transaction. Safe to repeat. */
  async add(run: RunKey, asked: Asked, waitMs: number): Promise<void> {
    const seq = await new Notifications(this.sql, this.tenantId).announce();
    await this.sql.run(
      `INSERT INTO approvals (id, tenant_id, run_id, request_id, seq, created_at, question, expires_ms)
       VALUES (?, ?, ?, ?, ?, ?, ?, ${this.sql.dialect.nowMs} + ?) ON CONFLICT DO NOTHING`,
      [asked.approval_id, this.tenantId, run.id, run.request_id, seq, epochSeconds(), JSON.stringify(asked), waitMs],
    );
  }

  /** Oldest first. */
  async *open(requestId: string | undefined, limit: number): AsyncGenerator<OpenApproval[], void> {
    const [where, values] = filters({ "request_id = ?": requestId });
    const pages = inPages<{ id: string; request_id: string; created_at: number; question: string | null }>(this.sql, {
      table: "approvals",
      columns: "id, request_id, created_at, question",
      large: "question",
      where: [`tenant_id = ? AND approved IS NULL ${where} ORDER BY seq LIMIT ?`, [this.tenantId, ...values, limit]],
    });
    for await (const rows of pages) {
      yield rows.flatMap(({ request_id, created_at, question }) =>
        question ? [{ ...JSON.parse(question), request_id, created_at }] : []
      );
    }
  }

  /** `undefined` while it is open. */
  async answerTo(id: string): Promise<StoredAnswer | undefined> {
    const text = "SELECT approved, reason FROM approvals WHERE tenant_id = ? AND id = ? AND approved IS NOT NULL";
    const row = await first<StoredAnswer>(this.sql, text, [this.tenantId, id]);
    return row && { ...row, approved: Boolean(row.approved) };
  }

  /** Of an answer, a cancel and the time-out, only the first counts. `undefined` if there is no such approval. */
  answer(id: string, answer: StoredAnswer): Promise<"accepted" | "closed" | undefined> {
    return this.#settle(id, answer, `AND expires_ms > ${this.sql.dialect.nowMs}`);
  }

  async expire(id: string): Promise<void> {
    await this.#settle(id, { approved: false, reason: "nobody answered in time" }, "");
  }

  #settle(id: string, answer: StoredAnswer, condition: string): Promise<"accepted" | "closed" | undefined> {
    return this.sql.transaction(async (tx) => {
      const run = await first<{ id: number; cancel_requested: number; parked: number }>(
        tx,
        `SELECT id, cancel_requested, parked FROM requests
         WHERE id = (SELECT run_id FROM approvals WHERE tenant_id = ? AND id = ?) ${tx.dialect.forUpdate}`,
        [this.tenantId, id],
      );
      if (!run) return undefined;
      if (run.cancel_requested) return "closed";
      const text = `UPDATE approvals SET approved = ?, reason = ? WHERE id = ? AND approved IS NULL ${condition}`;
      if (!await tx.run(text, [answer.approved, answer.reason, id])) return "closed";
      if (run.parked) {
        await tx.run("UPDATE requests SET parked = 0 WHERE id = ?", [run.id]);
        await tx.notify(RESUME_TOPIC);
      }
      await tx.notify(answerTopic(id));
      return "accepted";
    });
  }

  async countOpen({ id }: RunKey): Promise<number> {
    const text = "SELECT count(*) AS found FROM approvals WHERE run_id = ? AND approved IS NULL";
    return (await first<{ found: number }>(this.sql, text, [id]))!.found;
  }

  /** As a run ends: refuses what is still open, and forgets all the text. Returns the ids of those that had a yes. */
  async closeAll({ id }: RunKey): Promise<string[]> {
    const rows = await this.sql.all<{ id: string; approved: number }>(
      `UPDATE approvals SET approved = coalesce(approved, 0), question = NULL, reason = '' WHERE run_id = ?
       RETURNING id, approved`,
      [id],
    );
    return rows.filter(({ approved }) => approved).map((row) => row.id);
  }
}

/** Some of the open approvals, of any tenant, whose time is up. */
export function overdueApprovals(sql: Sql, limit: number): Promise<{ id: string; tenant_id: number }[]> {
  // In a subquery the clock is read once, so the index serves.
  return sql.all(
    `SELECT id, tenant_id FROM approvals WHERE approved IS NULL AND expires_ms <= (SELECT ${sql.dialect.nowMs})
     ORDER BY expires_ms LIMIT ?`,
    [limit],
  );
}
