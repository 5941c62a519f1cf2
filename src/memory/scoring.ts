// How entries are scored against a query: plain arithmetic on what the store returned, the same for every database.
import { DAY_SECONDS } from "../base/time.ts";
import { type EntryType, foldTag } from "../store/memory/entries.ts";
import type { Candidate, Neighbours, Totals } from "../store/memory/search_index.ts";
import type { Query } from "./query.ts";
import { ASKS, type Fields, fieldsOf, TIMED } from "./terms.ts";

const FIELD_WEIGHTS = { title: 10, tags: 8, dates: 8, content: 4, source: 2 };
/** BM25's saturation and length normalisation. Entries are short, and a longer one seldom just repeats itself. */
const K1 = 1.2;
const B = 0.25;

const NEAR_WORDS = 8;
const MAX_NEAR_TERMS = 6;
/** Applied once for all terms close together, and once more for the exact phrase. */
const CLOSENESS_BOOST = 1.25;

/** The share of a match's score that its neighbours get. The entry after a question gets all of it. */
const LENT = { before1: 0.25, before2: 0.25, after1: 0.5, after2: 0.5 };
/** Of an entry's own score for a term and what it borrows, the larger counts in full and the smaller by this share. */
const OVERLAP_SHARE = 0.25;
const CONVERSATION_SHARE = 0.5;

export const TITLE_BOOST = 1.5;
const TIMED_BOOST = 1.5;
const QUESTION_PENALTY = 0.8;
const TYPE_BOOST = 1.3;
const TAG_BOOST = 1.2;

export interface Decay {
  halfLifeDays: number;
  floor: number;
}

export const DEFAULT_DECAY: Decay = { halfLifeDays: 90, floor: 0.5 };

/** What raises or lowers an entry whatever its words. */
export interface Preferences {
  types: readonly EntryType[];
  tag?: string;
  decay?: Decay;
  now: number;
}

/** A query with the statistics of the tenant that asks it. */
export interface WeightedQuery extends Query {
  /** For each term, its `rarity`. */
  weights: number[];
  totals: Totals;
}

/** BM25's inverse document frequency, which is never negative. */
export function rarity(holders: number, entries: number): number {
  return Math.log(1 + (Math.max(entries - holders, 0) + 0.5) / (holders + 0.5));
}

export function decayFactor(ageDays: number, { halfLifeDays, floor }: Decay): number {
  const steps = [[30, 1], [halfLifeDays, 0.9], [2 * halfLifeDays, 0.75], [4 * halfLifeDays, 0.6]];
  return steps.find(([days]) => ageDays <= days)?.[1] ?? floor;
}

/** A term's number in the query, and its offset in a field. */
type Hit = [term: number, offset: number];

/** One pass finds all terms, since a field can be 64 KiB long. */
function hitsIn(field: string, { terms, anyTerm }: Query): Hit[] {
  const hits: Hit[] = [];
  for (let match; (match = anyTerm.exec(field));) hits.push([terms.indexOf(match[1]), match.index]);
  return hits;
}

function closeness(field: string, hits: readonly Hit[], { terms, phrase }: Query): number {
  if (hits.length < 2) return 1;
  if (phrase?.test(field)) return CLOSENESS_BOOST ** 2;
  if (terms.length < 2 || terms.length > MAX_NEAR_TERMS) return 1;
  const latest = terms.map(() => -1);
  const isNear = hits.some(([term, offset]) => {
    latest[term] = offset;
    let at = Math.min(...latest);
    for (let words = 0; at >= 0 && at < offset && words < NEAR_WORDS; words++) at = field.indexOf(" ", at + 1);
    return at === offset;
  });
  return isNear ? CLOSENESS_BOOST : 1;
}

/** BM25 over weighted fields, for each term apart. Only the content is discounted for its length. */
function termScores(fields: Fields, words: number, query: WeightedQuery): number[] {
  const { terms, weights, totals } = query;
  const length = 1 - B + B * words * totals.entries / Math.max(totals.words, 1);
  const counts = terms.map(() => 0);
  let boost = 1;
  for (const name of Object.keys(FIELD_WEIGHTS) as (keyof typeof FIELD_WEIGHTS)[]) {
    const hits = hitsIn(fields[name], query);
    const weight = FIELD_WEIGHTS[name] / FIELD_WEIGHTS.content / (name === "content" ? length : 1);
    for (const [term] of hits) counts[term] += weight;
    if (name !== "dates") boost = Math.max(boost, closeness(fields[name], hits, query));
  }
  return counts.map((count, i) => boost * weights[i] * count * (K1 + 1) / (count + K1));
}

function boostOf(entry: Candidate, fields: Fields, query: Query, { types, tag, decay, now }: Preferences): number {
  let boost = decay ? decayFactor((now - entry.created_at) / DAY_SECONDS, decay) : 1;
  if (hitsIn(fields.title, query).length) boost *= TITLE_BOOST;
  if (query.asksWhen && fields.marks.includes(TIMED)) boost *= TIMED_BOOST;
  if (fields.marks.includes(ASKS)) boost *= QUESTION_PENALTY;
  if (types.includes(entry.type)) boost *= TYPE_BOOST;
  if (tag && entry.folded_tags.includes(foldTag(tag))) boost *= TAG_BOOST;
  return boost;
}

function raise(scores: number[], to: readonly number[], share = 1): void {
  for (let i = 0; i < scores.length; i++) scores[i] = Math.max(scores[i], to[i] * share);
}

/** What an entry earns by itself. */
export interface Assessed extends Pick<Candidate, "id" | "conversation_id"> {
  /** For each term. */
  own: number[];
  boost: number;
  asks: boolean;
}

export function assess(entry: Candidate, query: WeightedQuery, preferences: Preferences): Assessed {
  const fields = fieldsOf(entry.terms);
  return {
    id: entry.id,
    conversation_id: entry.conversation_id,
    own: termScores(fields, entry.words, query),
    boost: boostOf(entry, fields, query, preferences),
    asks: fields.marks.includes(ASKS),
  };
}

/**
 * The entries, best first, with ties to the newer. Context is lent term by term, so an entry gains most from the
 * words of the query that it lacks and the entries around it hold.
 */
export function rank(entries: readonly Assessed[], neighbours: readonly Neighbours[]): Assessed[] {
  const conversations = new Map<number, number[]>();
  const scored = new Map(entries.map((entry) => {
    const zeros = (): number[] => entry.own.map(() => 0);
    // An unscoped entry counts as a conversation of its own, so that it is at no disadvantage.
    const key = entry.conversation_id ?? -entry.id;
    const conversation = conversations.get(key) ?? zeros();
    conversations.set(key, conversation);
    raise(conversation, entry.own);
    return [entry.id, { entry, conversation, borrowed: zeros() }];
  }));
  for (const around of neighbours) {
    const lender = scored.get(around.id)?.entry;
    for (const place of Object.keys(LENT) as (keyof typeof LENT)[]) {
      const borrower = scored.get(around[place] ?? 0);
      if (!lender || !borrower) continue;
      raise(borrower.borrowed, lender.own, place === "after1" && lender.asks ? 1 : LENT[place]);
    }
  }
  return [...scored.values()].map(({ entry, borrowed, conversation }) => {
    const match = entry.own.reduce(
      (sum, mine, i) =>
        sum + Math.max(mine, borrowed[i]) + OVERLAP_SHARE * Math.min(mine, borrowed[i]) +
        CONVERSATION_SHARE * conversation[i],
      0,
    );
    return { entry, score: match * entry.boost };
  }).sort((a, b) => b.score - a.score || b.entry.id - a.entry.id).map(({ entry }) => entry);
}

/** Reciprocal rank fusion of lists of ids, each with its weight. Ties go to the lower id. */
export function fuse(lists: readonly [weight: number, ids: readonly number[]][]): number[] {
  const scores = new Map<number, number>();
  for (const [weight, ids] of lists) {
    for (const [i, id] of ids.entries()) scores.set(id, (scores.get(id) ?? 0) + weight / (61 + i));
  }
  return [...scores].sort(([idA, a], [idB, b]) => b - a || idA - idB).map(([id]) => id);
}
