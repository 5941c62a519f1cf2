import type { ScheduleRun } from "../schedules/runs.ts";
import { first } from "../sql/sql.ts";
import { TenantTable } from "../tenant_store.ts";

const PAGE_SIZE = 32;

/** Announced when a run of one of the tenant's schedules starts or ends. */
export const notificationTopic = (tenantId: number): string => `notifications:${tenantId}`;

export interface Notification
  extends Pick<ScheduleRun, "task_id" | "status" | "started_at" | "completed_at" | "result_summary" | "error_message"> {
  seq: number;
  run_id: number;
  agent_id: string;
}

/** A tenant's latest number, and the digest of the token that may read up to it. */
export interface Head {
  seq: number;
  token_hash: string;
}

const SHARED_COLUMNS = "task_id, id AS run_id, started_at";

/** The starts and ends of a tenant's scheduled runs, numbered in the order of their commits. */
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

  /** `undefined` for a disabled tenant. */
  head(): Promise<Head | undefined> {
    return first(
      this.sql,
      `SELECT coalesce(last_seq, 0) AS seq, token_hash FROM tenants
       LEFT JOIN notification_counters ON tenant_id = id WHERE id = ? AND disabled = 0`,
      [this.tenantId],
    );
  }

  /** The next few above `since`. Those of a deleted schedule are gone. */
  after(since: number): Promise<Notification[]> {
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
}
