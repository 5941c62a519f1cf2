import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { Api } from "../../api/client.ts";
import { postMessage } from "../../api/events.ts";
import { allMessages } from "../../api/lists.ts";
import type { Conversation, Run } from "../../api/types.ts";
import { Loaded, useLoad } from "../../ui/load.tsx";
import { Page } from "../../ui/parts.tsx";
import { href } from "../../ui/route.ts";
import { Composer } from "./composer.tsx";
import { LiveTurn, StoredTurn, type Turn } from "./turn.tsx";

/** A reader this near the end of the page is kept there as it grows. */
const FOLLOW_PX = 160;

async function loadThread(api: Api, id: string): Promise<{ conversation: Conversation; stored: Turn[]; live: Turn[] }> {
  const conversation = await api.get<Conversation>(`conversations/${id}`);
  // Runs come first: one that ends between the two requests is then followed, and not missed.
  const runs = await api.list<Run>("requests", "requests", { conversation_id: id, limit: 200 });
  const turns = new Map<string, Turn>();
  const turnOf = (id: string): Turn => turns.get(id) ?? turns.set(id, { id }).get(id)!;
  for (const { request_id, role, content } of await allMessages(api, id)) {
    turnOf(request_id)[role === "user" ? "message" : "reply"] = content;
  }
  for (const { request_id, error_message } of runs.reverse()) turnOf(request_id).error = error_message;
  const live = runs.filter(({ state }) => state === "running").map(({ request_id }) => turnOf(request_id));
  // The latest turn is read from its log too, so that it has its commands however quickly it ended.
  if (!live.length && runs.length) live.push(turnOf(runs.at(-1)!.request_id));
  return { conversation, live, stored: [...turns.values()].filter((turn) => !live.includes(turn)) };
}

export function Thread({ id }: { id: string }): VNode {
  const load = useLoad((api) => loadThread(api, id));
  const [sent, setSent] = useState<Turn[]>([]);
  const thread = useRef<HTMLDivElement>(null);
  useEffect(() => {
    let height = 0;
    const observer = new ResizeObserver(() => {
      if (scrollY + innerHeight > height - FOLLOW_PX) scrollTo(0, document.body.scrollHeight);
      height = document.body.scrollHeight;
    });
    observer.observe(thread.current!);
    return () => observer.disconnect();
  }, []);
  const send = async (api: Api, message: string, key: string): Promise<void> => {
    const turn = { id: await postMessage(api, Number(id), message, key), message };
    setSent((turns) => [...turns, turn]);
    scrollTo(0, document.body.scrollHeight);
  };
  const { title, agent_id } = load.data?.conversation ?? {};
  const tools = agent_id && (
    <>
      <span class="muted">with {agent_id}</span>
      <a class="button" href={href("runs", { conversation_id: id })}>Its runs</a>
    </>
  );
  return (
    <Page title={title || `Conversation ${id}`} tools={tools}>
      <div ref={thread} class="thread">
        <Loaded load={load}>
          {({ stored, live }) => (
            <>
              <div class="turns" role="log" aria-label="Messages">
                {stored.map((turn) => <StoredTurn key={turn.id} turn={turn} />)}
                {[...live, ...sent].map((turn) => <LiveTurn key={turn.id} turn={turn} />)}
                {!stored.length && !live.length && !sent.length && <p class="state">No messages yet.</p>}
              </div>
              <Composer send={send} />
            </>
          )}
        </Loaded>
      </div>
    </Page>
  );
}
