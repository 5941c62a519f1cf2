import { sleep } from "../base/async.ts";
import { type EntryFilter, MemoryEntries } from "../store/memory/entries.ts";
import { MemoryIndex } from "../store/memory/search_index.ts";
import type { TenantStore } from "../store/tenant_store.ts";
import type { Query } from "./query.ts";
import { assess, type Assessed, type Preferences, rank, rarity, TITLE_BOOST, type WeightedQuery } from "./scoring.ts";
import { headingTerm } from "./terms.ts";

/** How many matches are scored in full. */
const SHORTLIST = 100;
/** How long a search may keep other requests waiting. */
const TURN_MS = 20;

/** Returns what to await between the steps of long work. It lets the event loop run once a turn is used up. */
function takingTurns(): () => Promise<void> {
  let began = performance.now();
  return async () => {
    if (performance.now() - began < TURN_MS) return;
    await sleep(1);
    began = performance.now();
  };
}

/**
 * The entries that hold any term of one query. The index alone puts them in a rough order, by the rarity of the terms
 * that each holds; only the head of that order is ever read.
 */
export class Matches {
  #index: MemoryIndex;

  private constructor(private store: TenantStore, readonly query: WeightedQuery, private roughOrder: number[]) {
    this.#index = store.of(MemoryIndex);
  }

  static async find(store: TenantStore, query: Query): Promise<Matches> {
    const index = store.of(MemoryIndex);
    const totals = await index.totals();
    const scores = new Map<number, number>();
    const weights: number[] = [];
    const giveWay = takingTurns();
    // A term at a time, so that a long query does not take all of the database's connections.
    for (const term of query.terms) {
      const [holders, headed] = await Promise.all([index.holding(term), index.holding(headingTerm(term))]);
      const weight = rarity(holders.length, totals.entries);
      weights.push(weight);
      for (const id of holders) scores.set(id, (scores.get(id) ?? 0) + weight);
      for (const id of headed) scores.set(id, (scores.get(id) ?? 0) + weight * (TITLE_BOOST - 1));
      await giveWay();
    }
    return new Matches(store, { ...query, weights, totals }, bestFirst(scores));
  }

  /** The first `count` in the rough order that pass the filter. */
  async #shortlist(filter: EntryFilter, count: number): Promise<number[]> {
    const { roughOrder } = this;
    let found: number[] = [];
    for (let start = 0, size = 2 * count; start < roughOrder.length && found.length < count; start += size, size *= 4) {
      const batch = roughOrder.slice(start, start + size);
      const passing = new Set(await this.#index.passing(batch, filter));
      found = found.concat(batch.filter((id) => passing.has(id)));
    }
    return found.slice(0, count);
  }

  async #assess(ids: readonly number[], preferences: Preferences): Promise<Assessed[]> {
    const giveWay = takingTurns();
    const assessed: Assessed[] = [];
    for await (const candidates of this.#index.candidates(ids)) {
      for (const entry of candidates) assessed.push(assess(entry, this.query, preferences));
      await giveWay();
    }
    return assessed;
  }

  /** The ids of the best `depth` entries that match by their own words, with no help from their neighbours. */
  async direct(filter: EntryFilter, preferences: Preferences, depth: number): Promise<number[]> {
    const candidates = await this.#assess(await this.#shortlist(filter, SHORTLIST), preferences);
    return rank(candidates, []).slice(0, depth).map(({ id }) => id);
  }

  /** The ids of the best `depth` entries that pass the filter. `favoured` ones get a shortlist of their own. */
  async best(filter: EntryFilter, preferences: Preferences, depth: number, favoured: EntryFilter[]): Promise<number[]> {
    const size = Math.max(SHORTLIST, depth);
    const shortlist = await this.#shortlist(filter, size);
    if (!shortlist.length) return [];
    for (const narrower of shortlist.length === size ? favoured : []) {
      shortlist.push(...await this.#shortlist({ ...filter, ...narrower }, depth));
    }
    const neighbours = await this.#index.neighbours(shortlist, filter);
    const around = neighbours.flatMap(({ before1, before2, after1, after2 }) => [before1, before2, after1, after2]);
    const ids = [...new Set([...shortlist, ...around])].filter((id) => id !== null);
    const ranked = rank(await this.#assess(ids, preferences), neighbours).slice(0, depth);
    // Any room that is left goes to the rest of the best match's conversation.
    const conversationId = ranked.length < depth && ranked[0]?.conversation_id;
    const rest = conversationId ? await this.store.of(MemoryEntries).newestIn(conversationId, filter, depth) : [];
    return [...new Set([...ranked, ...rest].map(({ id }) => id))].slice(0, depth);
  }
}

/** Ties go to the newer. There are few distinct scores, so grouping by them is much quicker than one sort. */
function bestFirst(scores: Map<number, number>): number[] {
  const groups = new Map<number, number[]>();
  scores.forEach((score, id) => groups.get(score)?.push(id) ?? groups.set(score, [id]));
  const ordered: number[] = [];
  for (const [, ids] of [...groups].sort(([a], [b]) => b - a)) {
    for (const id of ids.sort((a, b) => b - a)) ordered.push(id);
  }
  return ordered;
}
