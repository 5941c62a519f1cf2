import type { VNode } from "preact";
import { useRef } from "preact/hooks";
import { clipChars, oneLine } from "../../../base/text.ts";
import type { Api } from "../../api/client.ts";
import { postMessage } from "../../api/events.ts";
import { allAgents } from "../../api/lists.ts";
import type { Conversation } from "../../api/types.ts";
import { moment } from "../../ui/format.ts";
import { Loaded, useLoad } from "../../ui/load.tsx";
import { Choice, type Column, Page, Pager, Table } from "../../ui/parts.tsx";
import { go, href, type Route } from "../../ui/route.ts";
import { Composer } from "./composer.tsx";
import { Thread } from "./thread.tsx";

const PAGE = 50;
const TITLE_CHARS = 60;

const COLUMNS: Column<Conversation>[] = [
  {
    title: "Conversation",
    class: "wide clipped",
    cell: ({ id, title }) => <a href={href(`chat/${id}`)}>{title.trim() || `Conversation ${id}`}</a>,
  },
  { title: "Agent", cell: (row) => row.agent_id },
  { title: "Updated", class: "extra", cell: (row) => moment(row.updated_at) },
];

function Conversations({ query: { agent = "index", before_id, before_updated_at } }: Pick<Route, "query">): VNode {
  const query = { before_id, before_updated_at, limit: PAGE };
  const load = useLoad((api) => api.list<Conversation>("conversations", "conversations", query), [query]);
  const agents = useLoad(allAgents).data ?? [{ id: agent }];
  // Kept, so that a first message which was refused goes to the same conversation when it is sent again.
  const created = useRef<Conversation | undefined>(undefined);
  const start = async (api: Api, message: string, key: string): Promise<void> => {
    const fields = { agent_id: agent, title: clipChars(oneLine(message), TITLE_CHARS) };
    if (created.current?.agent_id !== agent) {
      created.current = await api.send<Conversation>("POST", "conversations", fields);
    }
    await postMessage(api, created.current.id, message, key);
    go(`chat/${created.current.id}`);
  };
  const options = agents.map(({ id }): [string, string] => [id, `Talk to ${id}`]);
  const last = load.data?.[PAGE - 1];
  return (
    <Page
      title="Chat"
      tools={
        <Choice
          label="Agent"
          value={agent}
          options={options}
          choose={(agent) => go("chat", { agent })}
        />
      }
    >
      <Composer send={start} />
      <Loaded load={load} empty="No conversations yet. Write a message to start one.">
        {(rows) => <Table label="Conversations" rows={rows} keyOf={({ id }) => id} columns={COLUMNS} />}
      </Loaded>
      <Pager
        newest={before_id && href("chat")}
        older={last && href("chat", { before_updated_at: last.updated_at, before_id: last.id })}
      />
    </Page>
  );
}

export const Chat = ({ id, query }: Route): VNode => id ? <Thread id={id} /> : <Conversations query={query} />;
