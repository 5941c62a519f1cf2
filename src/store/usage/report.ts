import { DAY_SECONDS, isoDay } from "../../base/time.ts";
import { filters, type Sql } from "../sql/sql.ts";
import { TenantTable } from "../tenant_store.ts";
import { COUNTS } from "./tally.ts";

const COLUMNS = { day: "day", agent: "agent_id", model: "model", tenant: "tenant_id" };

export interface UsageQuery {
  group_by: keyof typeof COLUMNS;
  /** Epoch seconds. Every day that the period touches counts whole, and `to` itself is outside it. */
  from?: number;
  to?: number;
  tenant_id?: number;
}

type Counts = Record<typeof COUNTS[number], number>;

/** `cost_usd` is that of the calls whose price is known, and `null` if there were none. */
export type UsageRow = Omit<Counts, "cost_usd"> & { key: string | number; cost_usd: number | null };

/** Totals in the order of their keys. It reads the daily totals alone, so the number of runs does not matter. */
export async function usageReport(sql: Sql, { group_by, from, to, tenant_id }: UsageQuery): Promise<UsageRow[]> {
  const [conditions, params] = filters({
    "tenant_id = ?": tenant_id,
    "day >= ?": from && Math.floor(from / DAY_SECONDS),
    "day < ?": to && Math.ceil(to / DAY_SECONDS),
  });
  const column = COLUMNS[group_by];
  const rows = await sql.all<Counts & Pick<UsageRow, "key">>(
    `SELECT ${column} AS key, ${COUNTS.map((name) => `sum(${name}) AS ${name}`).join(", ")}
     FROM usage_days WHERE TRUE ${conditions} GROUP BY ${column}`,
    params,
  );
  return rows.sort((a, b) => a.key < b.key ? -1 : 1).map((row) => ({
    ...row,
    key: group_by === "day" ? isoDay(Number(row.key) * DAY_SECONDS) : row.key,
    cost_usd: row.unpriced_calls === row.calls ? null : Math.round(row.cost_usd * 1e10) / 1e10,
  }));
}

/** What a tenant's model calls have used. */
export class Usage extends TenantTable {
  report(query: Omit<UsageQuery, "tenant_id">): Promise<UsageRow[]> {
    return usageReport(this.sql, { ...query, tenant_id: this.tenantId });
  }
}
