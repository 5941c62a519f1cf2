// Lists that are read whole, a page at a time.
import type { Api, Query } from "./client.ts";
import type { Agent, Message, Schedule } from "./types.ts";

/** What the API gives of these lists when no limit is named. */
const FULL_PAGE = 200;

/** `next` gives the query for the page after this one, or nothing at the end. */
async function listAll<Row>(api: Api, path: string, next: (page: Row[]) => Query | false): Promise<Row[]> {
  const rows: Row[] = [];
  for (let query: Query | false = {}; query;) {
    const page: Row[] = await api.list<Row>(path, path.split("/").at(-1)!, query);
    rows.push(...page);
    query = next(page);
  }
  return rows;
}

/** Built-in agents have no time, and come with the first page alone. */
function updatedBefore(page: { id: string | number; updated_at?: number }[]): Query | false {
  const own = page.filter(({ updated_at }) => updated_at);
  return own.length >= FULL_PAGE && { before_updated_at: own.at(-1)!.updated_at, before_id: own.at(-1)!.id };
}

export const allAgents = (api: Api): Promise<Agent[]> => listAll<Agent>(api, "agents", updatedBefore);

export const allSchedules = (api: Api): Promise<Schedule[]> => listAll<Schedule>(api, "schedules", updatedBefore);

export const allMessages = (api: Api, conversation: string): Promise<Message[]> =>
  listAll<Message>(
    api,
    `conversations/${conversation}/messages`,
    (page) => page.length >= FULL_PAGE && { after_id: page.at(-1)!.id },
  );
