// One tool call: its summary line, and below it a diff, a failure's last lines or a command's latest output.
import { clipChars, oneLine, plural } from "../../base/text.ts";
import type { Diff, ToolItem } from "../conversation/items.ts";
import { clean, clip, widthOf, wrap } from "../terminal/cells.ts";
import { accent, bad, bold, dim, good, plain, type Style } from "../terminal/style.ts";
import { diffLine } from "./highlight.ts";

const FOLDED_DIFF_LINES = 14;
const FOLDED_OUTPUT_LINES = 5;
const FOLDED_SHELL_LINES = 30;
/** The last line of a command that failed. */
const ENDING = /(?:^|\n)\[(exit \d+|timed out[^\]\n]*)\]$/;
/** Their results are their agents' replies, which are shown as they are written. */
const DELEGATING = ["agent", "parallel"];
const BAR = `  ${dim("│")} `;

export const diffCounts = ({ added, removed }: Diff): string => `${good(`+${added}`)} ${bad(`−${removed}`)}`;

function linesOf(output: string): string[] {
  return output.trim() ? output.trimEnd().split("\n") : [];
}

/** An item that is frozen with no outcome was running when the program was killed. */
function outcomeOf(item: ToolItem): [mark: string, outcome: string] {
  if (item.ok === undefined) return Object.isFrozen(item) ? [bad("✗"), dim(" · cut short")] : [accent("●"), ""];
  const ending = item.ok ? undefined : ENDING.exec(item.result)?.[1];
  const outcome = item.diff ? ` ${diffCounts(item.diff)}` : ending ? dim(" · ") + bad(ending) : "";
  return [item.ok ? good("✓") : bad("✗"), outcome];
}

/** The arguments give way to the outcome. */
function toolLine(item: ToolItem, width: number): string {
  const [mark, outcome] = outcomeOf(item);
  const start = `${mark} ${bold(clean(item.tool))}`;
  const args = item.tool === "parallel" ? item.args.replace(/(^| )\/agent /g, "$1· ").slice(2) : item.args;
  return start + clip(args && ` ${oneLine(clean(args))}`, width - widthOf(start + outcome)) + outcome;
}

export function toolRows(item: ToolItem, width: number, isUnfolded: boolean): string[] {
  const { kind, tool, ok, diff, result } = item;
  const rowsOf = (lines: string[], style: Style, wraps: boolean): string[] =>
    lines.flatMap((line) =>
      wraps ? wrap(style(line), width, BAR, BAR) : clip(BAR + style(clipChars(line, 2 * width)), width)
    );
  const more = (count: number, what: string, how: string): string[] =>
    count > 0 ? [BAR + dim(`… ${plural(count, what)} (${how})`)] : [];
  const head = isUnfolded ? wrap(toolLine(item, Infinity), width) : [toolLine(item, width)];

  if (diff) {
    const shown = diff.lines.slice(0, isUnfolded ? undefined : FOLDED_DIFF_LINES).map(clean);
    const rest = more(diff.length - shown.length, "more line", isUnfolded ? "/diff" : "Ctrl-O");
    return [...head, ...rowsOf(shown, diffLine, isUnfolded), ...rest];
  }
  if (ok && (DELEGATING.includes(tool) || (kind === "tool" && !isUnfolded))) return head;
  const lines = linesOf(ok === false ? result.replace(ENDING, "") : result);
  const shown = isUnfolded ? lines : lines.slice(kind === "shell" ? -FOLDED_SHELL_LINES : -FOLDED_OUTPUT_LINES);
  const earlier = ok === undefined ? [] : more(lines.length - shown.length, "earlier line", "Ctrl-O");
  // The reason for a refusal is one long line, which must be read to its end.
  const wraps = isUnfolded || (ok !== undefined && (kind === "shell" || lines.length === 1));
  return [...head, ...earlier, ...rowsOf(shown.map(clean), kind === "shell" || ok === false ? plain : dim, wraps)];
}
