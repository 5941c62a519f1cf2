import type { VNode } from "preact";
import type { AuditEntry } from "../api/types.ts";
import { moment } from "../ui/format.ts";
import { Loaded, useLoad } from "../ui/load.tsx";
import { type Column, Page, Pager, Table } from "../ui/parts.tsx";
import { href, type Route } from "../ui/route.ts";

const PAGE = 50;

function changeOf({ before, after }: AuditEntry): string {
  return [before, after].filter(Boolean).map((value) => JSON.stringify(value)).join(" → ");
}

const COLUMNS: Column<AuditEntry>[] = [
  { title: "When", cell: ({ ts }) => moment(ts) },
  { title: "Action", cell: ({ action }) => action.replaceAll("_", " ") },
  { title: "Tenant", cell: ({ target_id: id }) => <a href={href(`tenants/${id}`)}>Tenant {id}</a> },
  { title: "Change", class: "wide wrapped", cell: (entry) => <code>{changeOf(entry)}</code> },
];

export function Audit({ query: { before_id } }: Route): VNode {
  const load = useLoad((api) => api.list<AuditEntry>("admin/audit", "entries", { before_id, limit: PAGE }), [
    before_id,
  ]);
  const last = load.data?.[PAGE - 1];
  return (
    <Page title="Audit">
      <Loaded load={load} empty="No change has been made to a tenant yet.">
        {(entries) => <Table label="Changes to tenants" rows={entries} keyOf={({ id }) => id} columns={COLUMNS} />}
      </Loaded>
      <Pager newest={before_id && href("audit")} older={last && href("audit", { before_id: last.id })} />
    </Page>
  );
}
