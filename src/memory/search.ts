import { epochSeconds } from "../base/time.ts";
import { type Entry, type EntryFilter, MemoryEntries } from "../store/memory/entries.ts";
import { MemoryRelations } from "../store/memory/relations.ts";
import type { TenantStore } from "../store/tenant_store.ts";
import { type Ask, expand, type Expansion, rerank, type Reranking } from "./enrichment.ts";
import { Matches } from "./matches.ts";
import { parseQuery } from "./query.ts";
import { type Decay, fuse } from "./scoring.ts";

const CONVERSATION_WEIGHT = 1.5;
const PARAPHRASE_WEIGHT = 0.7;
const MIN_RERANKED = 25;

/** `types` and `tag` only boost. */
export interface SearchOptions extends EntryFilter {
  limit: number;
  /** Whether the query's cue words choose the types to boost, when none are given. */
  intent: boolean;
  decay?: Decay;
  /** Searches the whole tenant, but puts `conversationId` first. */
  graduated?: boolean;
  /** The models of the optional steps. */
  expand?: string;
  rerank?: string;
  rerankFine?: string;
}

export interface SearchResult {
  entries: Entry[];
  expansion?: Expansion;
  rerank?: Reranking;
}

async function rankedIds(store: TenantStore, text: string, options: SearchOptions, depth: number): Promise<number[]> {
  const { types, tag, intent, decay, conversationId, since, before, asOf } = options;
  const matches = await Matches.find(store, parseQuery(text));
  const preferences = { types: types ?? (intent ? matches.query.intent : []), tag, decay, now: epochSeconds() };
  const favoured = [...types ? [{ types }] : [], ...tag ? [{ tag }] : []];
  const pass = (conversationId: number | undefined, depth: number): Promise<number[]> =>
    matches.best({ conversationId, since, before, asOf }, preferences, depth, favoured);
  if (!options.graduated || !conversationId) return pass(conversationId, depth);
  const deep = Math.min(Math.max(3 * options.limit, 50), 200);
  const [near, wide] = [await pass(conversationId, deep), await pass(undefined, deep)];
  return fuse([[CONVERSATION_WEIGHT, near], [1, wide]]).slice(0, depth);
}

/** The ids among `entries` that are invalid by now, or that an active entry supersedes. */
async function supersededAmong(store: TenantStore, entries: readonly Entry[]): Promise<Set<number>> {
  const relations = await store.of(MemoryRelations).touching(entries.map(({ id }) => id));
  return new Set([
    ...entries.filter(({ valid_to }) => valid_to !== null).map(({ id }) => id),
    ...relations.filter(({ relation }) => relation === "supersedes").map(({ target_id }) => target_id),
  ]);
}

/** The entries that best answer `text`, best first. It calls no model unless the options name one. */
export async function search(
  store: TenantStore,
  text: string,
  options: SearchOptions,
  ask: Ask,
): Promise<SearchResult> {
  const depth = options.rerank ? Math.max(options.limit, MIN_RERANKED) : options.limit;
  const expansion = options.expand ? await expand(ask, options.expand, text) : undefined;
  const lists: [number, number[]][] = [[1, await rankedIds(store, text, options, depth)]];
  for (const paraphrase of expansion?.queries ?? []) {
    lists.push([PARAPHRASE_WEIGHT, await rankedIds(store, paraphrase, options, depth)]);
  }
  const entries = await store.of(MemoryEntries).some(fuse(lists).slice(0, depth), { asOf: options.asOf });
  if (!options.rerank || entries.length < 2) return { entries: entries.slice(0, options.limit), expansion };
  const hits = { query: text, entries, superseded: await supersededAmong(store, entries) };
  const [ordered, report] = await rerank(ask, options.rerank, options.rerankFine, hits);
  return { entries: ordered.slice(0, options.limit), expansion, rerank: report };
}

/** The other active entries of an entry's type that its title finds. */
export async function similarTo(store: TenantStore, { id, type, title }: Entry, count: number): Promise<Entry[]> {
  const matches = await Matches.find(store, parseQuery(title));
  const ids = await matches.direct({ types: [type] }, { types: [], now: epochSeconds() }, count + 1);
  return store.of(MemoryEntries).some(ids.filter((other) => other !== id).slice(0, count));
}
