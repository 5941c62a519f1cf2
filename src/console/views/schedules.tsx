import type { VNode } from "preact";
import { allSchedules } from "../api/lists.ts";
import type { Schedule } from "../api/types.ts";
import { count, moment } from "../ui/format.ts";
import { Loaded, Problem, useAction, useLoad } from "../ui/load.tsx";
import { Badge, type Column, Page, Table } from "../ui/parts.tsx";

const REFRESH_MS = 10_000;
/** For each status that can be changed, the button and the status that it sets. */
const CHANGES: Record<string, [string, string]> = { active: ["Pause", "paused"], paused: ["Resume", "active"] };

export function Schedules(): VNode {
  const load = useLoad(allSchedules, [], REFRESH_MS);
  const { run, error } = useAction();
  const button = ({ id, status }: Schedule): VNode | undefined => {
    const [label, next] = CHANGES[status] ?? [];
    const change = (): unknown =>
      run((api) => api.send("PATCH", `schedules/${id}`, { status: next }).then(load.reload));
    return label ? <button type="button" onClick={change}>{label}</button> : undefined;
  };
  const columns: Column<Schedule>[] = [
    { title: "Status", cell: ({ status }) => <Badge state={status} /> },
    {
      title: "Message",
      class: "wide clipped",
      cell: (row) => (
        <>
          {row.message}
          <br />
          <span class="muted">{row.agent_id} · {row.schedule_phrase}</span>
        </>
      ),
    },
    { title: "Next", class: "extra", cell: (row) => row.status === "active" && moment(row.next_fire_at) },
    { title: "Last", class: "extra", cell: (row) => moment(row.last_run_at) },
    { title: "Runs", class: "number extra", cell: (row) => count(row.run_count) },
    { title: "Change", cell: button },
  ];
  return (
    <Page title="Schedules">
      <Problem text={error} />
      <Loaded
        load={load}
        empty="No schedules yet. An agent makes one with /schedule, and a program with POST /v1/schedules."
      >
        {(rows) => (
          <Table
            label="List of schedules"
            rows={rows.toSorted((a, b) => b.id - a.id)}
            keyOf={({ id }) => id}
            columns={columns}
          />
        )}
      </Loaded>
    </Page>
  );
}
