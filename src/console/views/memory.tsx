import type { VNode } from "preact";
import type { MemoryEntry } from "../api/types.ts";
import { moment } from "../ui/format.ts";
import { Loaded, useLoad } from "../ui/load.tsx";
import { Badge, Form, Page, Pager } from "../ui/parts.tsx";
import { go, href, type Route } from "../ui/route.ts";

const PAGE = 50;

function Entry({ entry: { id, type, title, content, tags, updated_at } }: { entry: MemoryEntry }): VNode {
  return (
    <article class="card padded">
      <h2>{title}</h2>
      {content && <p class="plain">{content}</p>}
      <p class="tools muted">
        <Badge state={type} />
        {tags.map((tag) => <a key={tag} href={href("memory", { tag })}>#{tag}</a>)}
        <span>Entry {id} · {moment(updated_at)}</span>
      </p>
    </article>
  );
}

export function Memory({ query: { q, tag, before_id, before_updated_at } }: Route): VNode {
  const query = { q, tag, before_id, before_updated_at, limit: PAGE };
  const load = useLoad((api) => api.list<MemoryEntry>("memory/entries", "entries", query), [query]);
  const last = !q && load.data?.[PAGE - 1];
  const search = (
    <Form class="tools" submit={(fields) => go("memory", fields)}>
      <input name="q" type="search" aria-label="Search memory" placeholder="Search memory" defaultValue={q} />
      <button type="submit">Search</button>
    </Form>
  );
  return (
    <Page title={tag ? `Memory: #${tag}` : "Memory"} tools={search}>
      <Loaded
        load={load}
        empty={q || tag ? "No entry matches." : "Nothing is remembered yet. Agents add entries with /mem."}
      >
        {(entries) => entries.map((entry) => <Entry key={entry.id} entry={entry} />)}
      </Loaded>
      <Pager
        newest={before_id && href("memory", { tag })}
        older={last && href("memory", { tag, before_updated_at: last.updated_at, before_id: last.id })}
      />
    </Page>
  );
}
