import { firstWord } from "../../base/text.ts";
import { ENTRY_TYPES, MemoryEntries } from "../../store/memory/entries.ts";
import { RELATION_KINDS } from "../../store/memory/relations.ts";
import type { GraphForms } from "./mem.ts";
import { addToGraph, invalidateEntry } from "./graph_changes.ts";
import { density, expandEntry, listEntries, searchEntries, showEntry } from "./graph_reads.ts";
import { type GraphForm, summary } from "./graph_text.ts";
import type { TenantContext } from "../tenant/context.ts";

const DELEGATED_ENTRIES = 10;
const DELEGATED_EXCERPT_CHARS = 300;

const FORMS: Record<string, GraphForm> = {
  entries: listEntries,
  entry: showEntry,
  search: searchEntries,
  expand: expandEntry,
  density,
  add: addToGraph,
  invalidate: invalidateEntry,
};

const USAGE = "/mem search <query>, /mem entry <id> - look up facts from any conversation\n" +
  "/mem add entry <user|project|reference|learning> <title>, then the fact, then a line /endmem - keep one";

const HELP = `The memory graph holds facts that all agents share, across conversations.
/mem search <query> [--rerank] finds entries, this conversation's first. --rerank has your advisor order them.
/mem entries [type=a,b] [tag=x] lists the 100 newest. /mem entry <id> shows one whole, with its links and its file.
/mem expand <id> [depth=N] shows the entries 1 or 2 links away. /mem density <id> counts them.
/mem add entry <type> <title> [--artifact #id] [--supersedes #a,#b], then the content, then a line with only /endmem. \
--artifact links a saved file, and --supersedes retires the entries that this one replaces.
/mem add link <from id> <relation> <to id> relates two entries. /mem invalidate <id> retires one that is no longer true.
Types: ${ENTRY_TYPES.join(", ")}. Relations: ${RELATION_KINDS.join(", ")}.`;

export function graphForms(context: TenantContext): GraphForms {
  return {
    usage: USAGE,
    help: HELP,
    run({ args, body = "" }, stream) {
      const [form, rest] = firstWord(args);
      return FORMS[form]({ ...context, stream, args: rest, body });
    },
  };
}

/** The conversation's newest entries, as lines for a delegated agent, or `""`. */
export async function recentMemory({ store, conversationId }: TenantContext): Promise<string> {
  const entries = conversationId ? await store.of(MemoryEntries).newestIn(conversationId, {}, DELEGATED_ENTRIES) : [];
  const lines = entries.map((entry) => summary(entry, DELEGATED_EXCERPT_CHARS));
  return lines.length ? `Newest memory entries of this conversation:\n${lines.join("\n")}` : "";
}

/** Whether an active entry links to an artifact, which lets an agent read it from another conversation. */
export async function linksToArtifact({ store }: TenantContext, entryId: number, artifactId: number): Promise<boolean> {
  return (await store.of(MemoryEntries).get(entryId))?.artifact_id === artifactId;
}
