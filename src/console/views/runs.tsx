import type { VNode } from "preact";
import { useApi } from "../api/client.ts";
import { allAgents } from "../api/lists.ts";
import type { Run } from "../api/types.ts";
import { RunPage } from "../run/page.tsx";
import { cost, duration, moment, tokens } from "../ui/format.ts";
import { Loaded, useLoad } from "../ui/load.tsx";
import { Badge, Choice, type Column, Page, Pager, Table } from "../ui/parts.tsx";
import { go, href, type Route } from "../ui/route.ts";

const PAGE = 50;
const REFRESH_MS = 2000;
const STATES = ["running", "completed", "failed", "canceled"];

function Elapsed({ run: { started_at, completed_at } }: { run: Run }): string {
  const now = useApi().now() / 1000;
  const seconds = Math.floor((completed_at || now) - started_at);
  return seconds < 1 ? "<1 s" : duration(seconds * 1000);
}

const COLUMNS: Column<Run>[] = [
  { title: "State", cell: (run) => <Badge state={run.waiting ? "waiting" : run.state} /> },
  {
    title: "Message",
    class: "wide clipped",
    cell: ({ request_id, message }) => <a href={href(`runs/${request_id}`)}>{message?.trim() || request_id}</a>,
  },
  { title: "Agent", cell: (run) => run.agent_id },
  { title: "Started", class: "extra", cell: (run) => moment(run.started_at) },
  { title: "Time", class: "number extra", cell: (run) => <Elapsed run={run} /> },
  { title: "Tokens", class: "number extra", cell: tokens },
  { title: "Cost", class: "number extra", cell: (run) => cost(run.cost_usd) },
];

function RunList({ query: { state, agent_id, conversation_id, before_id } }: Pick<Route, "query">): VNode {
  const filter = { state, agent_id, conversation_id };
  const query = { ...filter, before_id, limit: PAGE };
  const load = useLoad((api) => api.list<Run>("requests", "requests", query), [query], REFRESH_MS);
  // A run may be addressed to an agent that was defined for it alone.
  const known = [...useLoad(allAgents).data?.map(({ id }) => id) ?? [], ...load.data?.map((run) => run.agent_id) ?? []];
  const choice = (name: "state" | "agent_id", label: string, values: string[]): VNode => (
    <Choice
      label={label}
      value={filter[name] ?? ""}
      options={[["", `Any ${label.toLowerCase()}`], ...values.map((value): [string, string] => [value, value])]}
      choose={(value) => go("runs", { ...filter, [name]: value })}
    />
  );
  const tools = (
    <>
      {choice("state", "State", STATES)}
      {choice("agent_id", "Agent", [...new Set(agent_id ? [agent_id, ...known] : known)].sort())}
      <input
        type="number"
        min={1}
        aria-label="Conversation"
        placeholder="Conversation"
        defaultValue={conversation_id}
        onChange={(event) => go("runs", { ...filter, conversation_id: event.currentTarget.value })}
      />
    </>
  );
  const empty = state || agent_id || conversation_id || before_id ? "No run matches." : (
    <>
      No runs yet. <a href={href("chat")}>Start a chat</a>, or send a request to the API.
    </>
  );
  return (
    <Page title="Runs" tools={tools}>
      <Loaded load={load} empty={empty}>
        {(runs) => <Table label="List of runs" rows={runs} keyOf={(run) => run.request_id} columns={COLUMNS} />}
      </Loaded>
      <Pager
        newest={before_id && href("runs", filter)}
        older={load.data?.length === PAGE && href("runs", { ...filter, before_id: load.data.at(-1)!.request_id })}
      />
    </Page>
  );
}

export const Runs = ({ id, query }: Route): VNode => id ? <RunPage id={id} /> : <RunList query={query} />;
