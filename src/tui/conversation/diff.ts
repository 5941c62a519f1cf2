import { structuredPatch } from "diff";
import type { Diff } from "./items.ts";

/** Past either of these the search for a shortest diff stops, and the file is shown as replaced. */
const MAX_EDITS = 2000;
const MAX_SEARCH_MS = 200;

function marked(text: string, mark: string): string[] {
  return text ? text.replace(/\n$/, "").split("\n").map((line) => mark + line) : [];
}

/** Keeps the first `maxLines` lines. */
export function diffOf(before: string, after: string, maxLines: number): Diff {
  const options = { context: 3, maxEditLength: MAX_EDITS, timeout: MAX_SEARCH_MS };
  const patch = before && structuredPatch("", "", before, after, "", "", options);
  const lines = !patch ? [...marked(before, "-"), ...marked(after, "+")] : patch.hunks.flatMap((hunk) => [
    `@@ -${hunk.oldStart},${hunk.oldLines} +${hunk.newStart},${hunk.newLines} @@`,
    ...hunk.lines,
  ]);
  const count = (mark: string): number => lines.filter((line) => line.startsWith(mark)).length;
  const kept = lines.slice(0, maxLines).map((line) => line.replace(/\r$/, ""));
  return { added: count("+"), removed: count("-"), lines: kept, length: lines.length };
}
