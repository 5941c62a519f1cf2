import { first, placeholders, type Sql } from "../sql/sql.ts";
import { TenantTable } from "../tenant_store.ts";

const PAGE_SIZE = 32;
const TENANTS_PER_READ = 256;

/** Announced when a run of one of the tenant's schedules starts or ends, and when a run asks for approval. */
export const notificationTopic = (tenantId: number): string => `notifications:${tenantId}`;

interface ScheduleNews {
  run_id: number;
  task_id: number;
  agent_id: string;
  status: "running" | "succeeded" | "failed";
  started_at: number;
  completed_at: number;
  result_summary: string;
  error_message: string;
}

/** With all the fields of the run's own `approval_required` event. */
interface ApprovalNews {
  approval_id: string;
  request_id: string;
}

export type Notification = { seq: number } & (ScheduleNews | ApprovalNews);

/** A tenant's latest number, and the digest of the token that may read up to it. */
export interface Head {
  seq: number;
  token_hash: string;
}

/** By tenant. A disabled one has none. */
export async function headsOf(sql: Sql, tenantIds: readonly number[]): Promise<Map<number, Head>> {
  const heads = new Map<number, Head>();
  // Two lengths of list, so that only two statements are prepared.
  const length = tenantIds.length === 1 ? 1 : TENANTS_PER_READ;
  for (let start = 0; start < tenantIds.length; start += length) {
    const rows = await sql.all<Head & { id: number }>(
      `SELECT id, coalesce(last_seq, 0) AS seq, token_hash FROM tenants
       LEFT JOIN notification_counters ON tenant_id = id WHERE id IN (${placeholders(length)}) AND disabled = 0`,
      Array.from({ length }, (_, i) => tenantIds[start + i] ?? 0),
    );
    for (const { id, ...head } of rows) heads.set(id, head);
  }
  return heads;
}

const SHARED_COLUMNS = "task_id, id AS run_id, started_at";

/** What a tenant is told of without following a run, numbered in the order of the commits. */
export class Notifications extends TenantTable {
  /** Inside a transaction: takes the next number. The counter stays locked until the commit, which keeps the order. */
  async announce(): Promise<number> {
    const counter = await first<{ last_seq: number }>(
      this.sql,
      `INSERT INTO notification_counters (tenant_id, last_seq) VALUES (?, 1)
       ON CONFLICT (tenant_id) DO UPDATE SET last_seq = notification_counters.last_seq + 1 RETURNING last_seq`,
      [this.tenantId],
    );
    await this.sql.notify(notificationTopic(this.tenantId));
    return counter!.last_seq;
  }

  /** The first few above `since`, up to a head that has been read. Those of a deleted schedule or an ended run are gone. */
  async between(since: number, head: number): Promise<Notification[]> {
    const news = [...await this.#ofSchedules(since), ...await this.#ofApprovals(since)];
    return news.filter(({ seq }) => seq <= head).sort((a, b) => a.seq - b.seq).slice(0, PAGE_SIZE);
  }

  #ofSchedules(since: number): Promise<Notification[]> {
    return this.sql.all(
      `SELECT news.*, agent_id FROM (
         SELECT started_seq AS seq, ${SHARED_COLUMNS}, 'running' AS status, 0 AS completed_at, '' AS result_summary,
           '' AS error_message FROM schedule_runs WHERE tenant_id = ? AND started_seq > ?
         UNION ALL
         SELECT ended_seq, ${SHARED_COLUMNS}, status, completed_at, result_summary, error_message
         FROM schedule_runs WHERE tenant_id = ? AND ended_seq > ?
         ORDER BY seq LIMIT ${PAGE_SIZE}
       ) AS news JOIN schedules ON schedules.id = task_id ORDER BY seq`,
      [this.tenantId, since, this.tenantId, since],
    );
  }

  async #ofApprovals(since: number): Promise<Notification[]> {
    const rows = await this.sql.all<{ seq: number; request_id: string; question: string }>(
      `SELECT seq, request_id, question FROM approvals WHERE tenant_id = ? AND seq > ? AND question IS NOT NULL
       ORDER BY seq LIMIT ${PAGE_SIZE}`,
      [this.tenantId, since],
    );
    return rows.map(({ question, ...row }) => ({ ...JSON.parse(question), ...row }));
  }
}
