import { advisorOf } from "../../agent/definition/agent.ts";
import { UserError } from "../../base/errors.ts";
import { byteLength, firstWord, formatBytes } from "../../base/text.ts";
import { epochSeconds } from "../../base/time.ts";
import { MemoryGraph } from "../../memory/graph.ts";
import { LIMITS } from "../../memory/limits.ts";
import { ENTRY_TYPES } from "../../store/memory/entries.ts";
import { RELATION_KINDS } from "../../store/memory/relations.ts";
import { askAs, edge, type GraphCall, oneOf, requiredId, skippedSteps, usageError } from "./graph_text.ts";
import { fittingChars } from "../tenant/args.ts";

const ENTRY_USAGE = "add entry <type> <title> [--artifact #id] [--supersedes #a,#b], then the content, then /endmem";
const LINK_USAGE = "add link <from id> <relation> <to id>";

const OPTION = /(?<!\S)--(artifact|supersedes)(?![\w-])[ =]*((?:#?\d+(?: *, *#?\d+| +#\d+)*(?!\S))?)/g;

/** Takes the options out of a heading, wherever in it they stand. */
function parseHeading(text: string): { heading: string; artifact: number[]; supersedes: number[] } {
  const ids = { artifact: [] as number[], supersedes: [] as number[] };
  const heading = text.replace(OPTION, (_all, name: keyof typeof ids, list: string) => {
    for (const id of list.split(/[ ,]+/)) ids[name].push(requiredId(id, ENTRY_USAGE));
    return "";
  });
  if (ids.artifact.length > 1) throw new UserError("an entry links to one artifact");
  if (ids.supersedes.length > LIMITS.supersedes) {
    throw new UserError(`an entry supersedes at most ${LIMITS.supersedes}`);
  }
  return { heading, ...ids };
}

async function addEntry({ store, conversationId, stream, args, body }: GraphCall): Promise<string> {
  const { heading, artifact, supersedes } = parseHeading(args);
  const [type, title] = firstWord(heading);
  const content = body.replace(/^\s*\n/, "").trimEnd();
  if (!title) throw usageError(ENTRY_USAGE);
  if (!content) throw new UserError("the content is required, on the lines before /endmem");
  if (byteLength(content) > LIMITS.contentBytes) {
    throw new UserError(`the content is over the limit of ${formatBytes(LIMITS.contentBytes)}`);
  }
  const { agent } = stream;
  const model = advisorOf(agent)?.model;
  const { id, auto_tag, supersede, supersedes_manual } = await new MemoryGraph(store).add({
    type: oneOf(ENTRY_TYPES, "type", type),
    title: fittingChars("title", title, LIMITS.title),
    content,
    source: "",
    tags: [],
    artifact_id: artifact[0] || null,
    conversation_id: conversationId || null,
    created_at: epochSeconds(),
  }, {
    supersedesIds: supersedes,
    autoTag: agent.memory?.auto_tag ? model : undefined,
    supersede: agent.memory?.auto_supersede ? model : undefined,
  }, askAs(stream));
  const retired = (supersedes_manual ?? supersede)?.invalidated ?? [];
  return [
    `OK: added entry #${id}`,
    ...auto_tag?.applied ? [`Tags: ${auto_tag.added.join(", ")}`] : [],
    ...retired.length ? [`It supersedes #${retired.join(", #")}, now invalid`] : [],
    ...skippedSteps({ auto_tag, auto_supersede: supersede?.candidates.length ? supersede : undefined }),
  ].join("\n");
}

async function addLink({ store, args }: GraphCall): Promise<string> {
  const [, source, relation, target] = /^(\S+)\s+(\S+)\s+(\S+)$/.exec(args) ?? [];
  const link = await new MemoryGraph(store).link({
    source_id: requiredId(source, LINK_USAGE),
    target_id: requiredId(target, LINK_USAGE),
    relation: oneOf(RELATION_KINDS, "relation", relation),
  });
  return `OK: linked: ${edge(link)}`;
}

export function addToGraph(call: GraphCall): Promise<string> {
  const [kind, args] = firstWord(call.args);
  if (kind !== "entry" && kind !== "link") throw usageError(`${ENTRY_USAGE}; or /mem ${LINK_USAGE}`);
  return (kind === "entry" ? addEntry : addLink)({ ...call, args });
}

export async function invalidateEntry({ store, args }: GraphCall): Promise<string> {
  const id = requiredId(args, "invalidate <id>");
  if (!await new MemoryGraph(store).invalidate(id)) throw new UserError(`there is no active entry #${id}`);
  return `OK: invalidated entry #${id}`;
}
