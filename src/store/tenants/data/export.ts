import { epochSeconds } from "../../../base/time.ts";
import type { TenantPads } from "../../memory/tenant_pads.ts";
import { eventsIn, type LogRow } from "../../runs/events.ts";
import type { Sql, Value } from "../../sql/sql.ts";
import type { Tenant } from "../tenants.ts";
import { spansOf } from "./spans.ts";
import { DATA_TABLES, type DataTable } from "./tables.ts";

const EXPORT_VERSION = 1;

/** Columns that hold JSON text, which is exported as the value that it stands for. */
const JSON_COLUMNS = new Set(["definition", "agent_def", "tags", "extras", "output_schema", "recur_json", "question"]);
/** Columns that mean something only to the server. */
const INTERNAL_COLUMNS = new Set([
  ...["tenant_id", "server_id", "run_id", "cancel_requested", "log_pruned", "usage_seq", "held_until"],
  ...["started_seq", "ended_seq", "stalls", "parked", "steering_count", "steering_closed"],
]);

type Row = Record<string, Value>;

export interface ExportRecord {
  kind: string;
  [field: string]: unknown;
}

function toRecord(kind: string, row: Row): ExportRecord {
  const record: ExportRecord = { kind };
  for (const [column, value] of Object.entries(row)) {
    if (INTERNAL_COLUMNS.has(column)) continue;
    if (value instanceof Uint8Array) record[`${column}_base64`] = value.toBase64();
    else record[column] = JSON_COLUMNS.has(column) && value ? JSON.parse(value as string) : value;
  }
  return record;
}

function toEvents(row: Row): ExportRecord[] {
  const { request_id } = row;
  return eventsIn(row as LogRow).map(({ seq, type, data }) => (
    { kind: "event", request_id, seq, event: type, data: JSON.parse(data) }
  ));
}

/** Each row, followed by its children. `parent` holds what names the parent to a reader. */
async function* recordsOf(sql: Sql, table: DataTable, ownerId: number, parent?: Row): AsyncGenerator<ExportRecord> {
  const { name, kind, columns = "*", key, children = [] } = table;
  if (!kind) return;
  for await (const { where, params } of spansOf(sql, table, ownerId)) {
    for (const row of await sql.all<Row>(`SELECT ${columns} FROM ${name} WHERE ${where} ORDER BY ${key}`, params)) {
      if (kind === "event") yield* toEvents({ ...parent, ...row });
      else yield toRecord(kind, { ...parent, ...row });
      const link = row.request_id ? { request_id: row.request_id } : undefined;
      for (const child of children) yield* recordsOf(sql, child, row.id as number, link);
    }
  }
}

/** All of a tenant's data, read a little at a time. The last record shows that none was lost on the way. */
export async function* exportTenant(sql: Sql, pads: TenantPads, tenant: Tenant): AsyncGenerator<ExportRecord, void> {
  const { id, name, created_at, policy } = tenant;
  yield { kind: "tenant", format_version: EXPORT_VERSION, exported_at: epochSeconds(), id, name, created_at, policy };
  for (const table of DATA_TABLES) yield* recordsOf(sql, table, id);
  for (const { name } of await pads.list({ withConversations: true })) {
    yield { kind: "scratchpad", name, content: await pads.open(name).read() };
  }
  yield { kind: "end" };
}
