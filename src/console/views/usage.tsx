import { Fragment, type VNode } from "preact";
import { plural } from "../../base/text.ts";
import { type Api, type Query, useApi } from "../api/client.ts";
import type { Tenant, UsageRow } from "../api/types.ts";
import { compact, cost, count, percent } from "../ui/format.ts";
import { Loaded, useLoad } from "../ui/load.tsx";
import { Choice, type Column, Facts, Page, Table } from "../ui/parts.tsx";
import { go, type Route } from "../ui/route.ts";
import { DAY_MS, DayChart, type Measure, MEASURES } from "./usage_chart.tsx";

const PERIODS = [7, 30, 90, 365];
const REFRESH_MS = 15_000;

/** The rows of each grouping, with tenants by name. */
async function loadUsage(api: Api, path: string, groups: string[], query: Query): Promise<Record<string, UsageRow[]>> {
  const load = async (group_by: string): Promise<[string, UsageRow[]]> => {
    const rows = await api.list<UsageRow>(path, "usage", { ...query, group_by });
    if (group_by !== "tenant") return [group_by, rows];
    const names = new Map((await api.list<Tenant>("admin/tenants", "tenants")).map(({ id, name }) => [id, name]));
    return [group_by, rows.map((row) => ({ ...row, key: `${names.get(Number(row.key))} (${row.key})` }))];
  };
  return Object.fromEntries(await Promise.all(groups.map(load)));
}

function Breakdown({ group, rows, measure }: { group: string; rows: UsageRow[]; measure: Measure }): VNode {
  const most = rows.reduce((most, row) => Math.max(most, measure.of(row)), 0) || 1;
  const columns: Column<UsageRow>[] = [
    { title: group[0].toUpperCase() + group.slice(1), class: "key", cell: (row) => row.key },
    {
      title: "Share",
      class: "wide",
      cell: (row) => <span class="meter" style={{ width: percent(measure.of(row) / most) }} />,
    },
    { title: "Calls", class: "number", cell: (row) => count(row.calls) },
    { title: "Input", class: "number extra", cell: (row) => compact(row.input_tokens) },
    { title: "Cached", class: "number extra", cell: (row) => compact(row.cache_read_tokens + row.cache_create_tokens) },
    { title: "Output", class: "number extra", cell: (row) => compact(row.output_tokens) },
    { title: "Cost", class: "number", cell: (row) => cost(row.cost_usd) },
  ];
  const sorted = group === "day" ? rows.toReversed() : rows.toSorted((a, b) => measure.of(b) - measure.of(a));
  return <Table label={`Usage by ${group}`} rows={sorted} keyOf={({ key }) => key} columns={columns} />;
}

interface Props {
  route: Route;
  path: string;
  /** Besides `day`. */
  groups: string[];
  tenantId?: string;
}

export function UsageReport({ route, path, groups, tenantId }: Props): VNode {
  const days = PERIODS.find((period) => `${period}` === route.query.days) ?? 30;
  const fromMs = (Math.floor(useApi().now() / DAY_MS) + 1 - days) * DAY_MS;
  const query = { from: fromMs / 1000, tenant_id: tenantId };
  const load = useLoad((api) => loadUsage(api, path, [...groups, "day"], query), [query], REFRESH_MS);
  const total = (of: (row: UsageRow) => number): number => load.data?.day.reduce((sum, row) => sum + of(row), 0) ?? 0;
  // Where every model is free, a chart of cost would be blank.
  const shown = Object.keys(MEASURES).find((name) => name === route.query.show) ??
    (total(MEASURES.cost.of) ? "cost" : "tokens");
  const change = (query: Query): void =>
    go([route.view, route.id].filter(Boolean).join("/"), { ...route.query, ...query });
  const unpriced = total((row) => row.unpriced_calls);
  return (
    <>
      <div class="tools">
        <Choice
          label="Period"
          value={`${days}`}
          options={PERIODS.map((period) => [`${period}`, `Last ${period} days`])}
          choose={(days) => change({ days })}
        />
        <Choice
          label="Measure"
          value={shown}
          options={Object.entries(MEASURES).map(([name, { title }]) => [name, title])}
          choose={(show) => change({ show })}
        />
        <span class="muted">Days are in UTC.</span>
      </div>
      <Loaded load={load}>
        {(usage) =>
          !usage.day.length ? <p class="state">No model was called in this period.</p> : (
            <>
              <Facts
                class="card stats"
                facts={{
                  ...Object.fromEntries(Object.values(MEASURES).map(({ title, of, show }) => [title, show(total(of))])),
                  "Not in the cost": unpriced > 0 && `${plural(unpriced, "call")} with no price`,
                }}
              />
              <DayChart rows={usage.day} fromMs={fromMs} days={days} measure={MEASURES[shown]} />
              {Object.entries(usage).map(([group, rows]) => (
                <Fragment key={group}>
                  <h2>By {group}</h2>
                  <Breakdown group={group} rows={rows} measure={MEASURES[shown]} />
                </Fragment>
              ))}
            </>
          )}
      </Loaded>
    </>
  );
}

export const Usage = (route: Route): VNode => (
  <Page title="Usage">
    <UsageReport route={route} path="usage" groups={["agent", "model"]} />
  </Page>
);

export const AdminUsage = (route: Route): VNode => (
  <Page title="Usage">
    <UsageReport route={route} path="admin/usage" groups={["tenant", "agent", "model"]} />
  </Page>
);
