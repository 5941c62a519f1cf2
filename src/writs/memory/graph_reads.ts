import { advisorOf } from "../../agent/definition/agent.ts";
import type { Constitution } from "../../agent/definition/constitution.ts";
import { UserError } from "../../base/errors.ts";
import { oneLine, plural } from "../../base/text.ts";
import { LIMITS } from "../../memory/limits.ts";
import { neighbourhood } from "../../memory/neighbourhood.ts";
import { type Decay, DEFAULT_DECAY } from "../../memory/scoring.ts";
import { search } from "../../memory/search.ts";
import { Artifacts } from "../../store/conversations/artifacts.ts";
import { type Entry, ENTRY_TYPES, type EntryFilter, MemoryEntries } from "../../store/memory/entries.ts";
import { askAs, edge, type GraphCall, oneOf, requiredId, skippedSteps, summary, usageError } from "./graph_text.ts";
import { fittingChars } from "../tenant/args.ts";

const MAX_LISTED = 100;
const MAX_HITS = 10;
/** The first few hits show more of their content than the rest. */
const EXCERPT_CHARS = [1000, 1000, 1000, 200];
const MAX_DEPTH = 2;
const MAX_SHOWN_NODES = 50;
const MAX_COUNTED_NODES = 10_000;

async function activeEntry({ store }: GraphCall, id: number): Promise<Entry> {
  const entry = await store.of(MemoryEntries).get(id);
  if (!entry) throw new UserError(`there is no active entry #${id}`);
  return entry;
}

export async function listEntries({ store, args }: GraphCall): Promise<string> {
  const filter: EntryFilter = {};
  // A tag may hold spaces, so a value runs up to the next name.
  for (const option of args.split(/\s(?=(?:type|tag)=)/).filter(Boolean)) {
    const [, name, value] = /^(type|tag)=(.+)$/.exec(option.trim()) ?? [];
    if (!name) throw usageError("entries [type=a,b] [tag=x]");
    if (name === "tag") filter.tag = value;
    else filter.types = [...new Set(value.split(",").map((type) => oneOf(ENTRY_TYPES, "type", type.trim())))];
  }
  const lines = (await store.of(MemoryEntries).list(filter, MAX_LISTED + 1)).map((entry) => summary(entry));
  if (lines.splice(MAX_LISTED).length) lines.push(`[truncated at ${MAX_LISTED}; /mem search finds older entries]`);
  return lines.join("\n") || "OK: there are no entries";
}

export async function showEntry(call: GraphCall): Promise<string> {
  const { store, args } = call;
  const entry = await activeEntry(call, requiredId(args, "entry <id>"));
  const { hops, relations, isCut } = await neighbourhood(store, entry.id, 1, MAX_SHOWN_NODES);
  const titles = new Map((await store.of(MemoryEntries).some([...hops.keys()])).map(({ id, title }) => [id, title]));
  const artifact = entry.artifact_id && await store.of(Artifacts).get(entry.artifact_id);
  return [
    summary(entry),
    entry.source && `Source: ${oneLine(entry.source)}`,
    artifact && `File ${artifact.path}, which this command reads: /read #${artifact.id} via=mem:${entry.id}`,
    entry.content,
    ...relations.map((link) => {
      const other = link.source_id === entry.id ? link.target_id : link.source_id;
      return `Link: ${edge(link)} (#${other} is ${oneLine(titles.get(other) ?? "gone")})`;
    }),
    isCut && `[links truncated at ${MAX_SHOWN_NODES} entries]`,
  ].filter(Boolean).join("\n");
}

export function decayFor({ memory = {} }: Constitution): Decay | undefined {
  const { age_decay = true, age_half_life_days = DEFAULT_DECAY.halfLifeDays, age_floor = 0 } = memory;
  const floor = age_floor > 0 ? Math.min(age_floor, 1) : DEFAULT_DECAY.floor;
  return age_decay ? { halfLifeDays: Math.max(age_half_life_days, 1), floor } : undefined;
}

export async function searchEntries({ store, conversationId, stream, args }: GraphCall): Promise<string> {
  const words = args.split(/\s+/);
  const query = fittingChars("query", words.filter((word) => word !== "--rerank").join(" "), LIMITS.query);
  if (!query) throw usageError("search <query> [--rerank]");
  const { agent } = stream;
  const model = advisorOf(agent)?.model;
  const wantsRerank = words.includes("--rerank");
  const { entries, expansion, rerank } = await search(store, query, {
    conversationId,
    graduated: true,
    limit: MAX_HITS,
    intent: agent.memory?.intent_routing ?? true,
    decay: decayFor(agent),
    expand: agent.memory?.search_expand ? model : undefined,
    rerank: wantsRerank ? model : undefined,
  }, askAs(stream));
  const hits = entries.map((entry, i) => summary(entry, EXCERPT_CHARS[i] ?? EXCERPT_CHARS.at(-1)));
  const noAdvisor = wantsRerank && !model ? { applied: false, note: "this agent has no advisor" } : undefined;
  return [hits.join("\n") || "OK: no entry matches", ...skippedSteps({ expansion, rerank: rerank ?? noAdvisor })]
    .join("\n");
}

export async function expandEntry(call: GraphCall): Promise<string> {
  const [, given, depth = "1"] = /^(\S+)(?:\s+depth=(\d+))?$/.exec(call.args) ?? [];
  const { id } = await activeEntry(call, requiredId(given, "expand <id> [depth=N]"));
  const reach = Math.min(Math.max(Number(depth), 1), MAX_DEPTH);
  const { hops, relations, isCut } = await neighbourhood(call.store, id, reach, MAX_SHOWN_NODES);
  const entries = await call.store.of(MemoryEntries).some([...hops.keys()]);
  return [
    ...entries.map((entry) =>
      `${summary(entry)}${entry.id === id ? "" : `, ${plural(hops.get(entry.id)!, "link")} away`}`
    ),
    ...isCut ? [`[truncated at ${MAX_SHOWN_NODES} entries]`] : [],
    relations.length ? "Links:" : "It has no links.",
    ...relations.map(edge),
  ].join("\n");
}

export async function density(call: GraphCall): Promise<string> {
  const entry = await activeEntry(call, requiredId(call.args, "density <id>"));
  const { hops, relations, isCut } = await neighbourhood(call.store, entry.id, MAX_DEPTH, MAX_COUNTED_NODES);
  const tally = (end: "source_id" | "target_id"): string => {
    const own = relations.filter((link) => link[end] === entry.id);
    const kinds = [...Map.groupBy(own, ({ relation }) => relation)].map(([kind, links]) => `${kind} ${links.length}`);
    return `${own.length}${own.length ? ` (${kinds.join(", ")})` : ""}`;
  };
  const direct = [...hops.values()].filter((hop) => hop === 1).length;
  return `${summary(entry)}\nLinks out: ${tally("source_id")}\nLinks in: ${tally("target_id")}\n` +
    `Entries in reach: ${direct} by one link, ${isCut ? "over " : ""}${hops.size - 1} by up to two`;
}
