// Finds replies that tried to act and did not. Nothing here runs them.
import { Fences } from "./fences.ts";
import type { Grammar } from "./parser.ts";
import type { Reply } from "./reply.ts";

const MARKUP = /<(?:[\w-]+:)?(?:tool_calls?|function_calls)>|<function=[^>\s]+>|^\s*\[TOOL_CALLS\]/;
/** A line that is only a writ, behind an indent, a bullet, a quote mark, emphasis or backticks. */
const DRESSED = /^\s*(?:(?:[-+*•>$]|\d+[.)])\s+)?(?:\*\*)?(?:`\/(\w+)(?: [^`]*)?`(?:\*\*)?$|\/(\w+)(?:\s|\*\*$|$))/;
/** A writ at the end of a sentence: hard against it, in backticks, or after it with no full stop of its own. */
const JOINED = /[\p{L}\p{N})][.:!?]\/(\w+)(?:\s|$)|`\/(\w+) [^`]+`$|[.:!?] +\/(\w+) (?=.*[^.!?]$)/gu;
/** A writ that explains itself, as in a list of commands. */
const GLOSSED = /^\W*\/\w+(?: [<[][^>\]]*[>\]])*\W* [-–—:] /;
const MAX_LINE = 2000;

const HOW = "To act, call the tool, or write the command at the very start of a line, outside any code fence, and " +
  "stop there. If that reply was your final answer, give it again in full.";

interface Lines {
  /** Those outside code fences, with no inline code. */
  plain: string[];
  /** The last line, or the lines of the fence that the reply ends on. */
  ending: string[];
}

function linesOf(prose: string): Lines {
  const fences = new Fences();
  const lines: Lines = { plain: [], ending: [] };
  for (const line of prose.split("\n")) {
    const wasOpen = fences.isOpen;
    fences.read(line);
    if (!wasOpen) lines.ending = [];
    if (wasOpen === fences.isOpen && line.trim()) lines.ending.push(line.trimEnd().slice(0, MAX_LINE));
    if (!wasOpen && !fences.isOpen) lines.plain.push(line.replace(/`[^`]*`/g, ""));
  }
  return lines;
}

function endsOnWrit({ ending }: Lines, grammar: Grammar): boolean {
  const isKnown = (match: RegExpExecArray | null): boolean =>
    !!match && grammar.has(match.slice(1).find(Boolean)!.replace(/^end/, ""));
  const isWrit = (line: string): boolean =>
    line.includes("/") && !GLOSSED.test(line) && (isKnown(DRESSED.exec(line)) || line.matchAll(JOINED).some(isKnown));
  return ending.length > 0 && (isWrit(ending[0]) || isWrit(ending.at(-1)!));
}

function unknownBlock({ plain }: Lines): string | undefined {
  const opened = new Set<string>();
  for (const line of plain) {
    const [, end, verb] = /^\/(end)?([a-z_]+)(?:\s|$)/.exec(line) ?? [];
    if (end && opened.has(verb)) return verb;
    if (verb) opened.add(verb);
  }
}

function faultOf(reply: Reply, grammar: Grammar): string | undefined {
  if (reply.hasMalformedCall) return "Your tool call was malformed";
  if (reply.isForged) return "You wrote results yourself, and they were discarded";
  const lines = linesOf(reply.prose);
  if (lines.plain.some((line) => MARKUP.test(line))) return "Tool-call markup in the text of a reply is not read";
  const verb = unknownBlock(lines);
  if (verb) return `There is no /${verb}; /help lists the commands`;
  if (endsOnWrit(lines, grammar)) return "Your reply ends on a command that does not start its own line, or is fenced";
}

/** What to tell a model whose reply, which has no writ, was a failed attempt at one. */
export function correctionFor(reply: Reply, grammar: Grammar): string | undefined {
  const fault = faultOf(reply, grammar);
  return fault && `[NOTHING RAN] ${fault}. ${HOW}`;
}
