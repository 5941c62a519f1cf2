import { MB } from "../../../base/text.ts";

/** Past this, mixed line ends are not followed line by line. */
const MAX_PAIRED_CHARS = MB;

const linesOf = (text: string): string[] => text.split(/(?<=\n)/);
const bare = (line: string): string => line.replace(/\r?\n$/, "\n");

/** The line end that most of a text's lines have, if it has any. */
export function usualLineEnd(text: string): string | undefined {
  let [all, withReturn] = [0, 0];
  for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) {
    all++;
    if (text[at - 1] === "\r") withReturn++;
  }
  return all ? withReturn * 2 > all ? "\r\n" : "\n" : undefined;
}

/** The end of the line that `offset` is in, or for a last line with none, of the line before. */
export function lineEndNear(text: string, offset: number): string | undefined {
  const next = text.indexOf("\n", offset);
  const at = next < 0 ? text.lastIndexOf("\n") : next;
  return at < 0 ? undefined : text[at - 1] === "\r" ? "\r\n" : "\n";
}

/**
 * `replacement` as it should be saved in place of `original`, which the model knows line for line as `known`. A line
 * that it repeats from `known` is saved as it was, and any other ends in `lineEnd`.
 */
export function inStyleOf(original: string, known: string, replacement: string, lineEnd?: string): string {
  if (!lineEnd) return replacement;
  if (original.length + replacement.length > MAX_PAIRED_CHARS) return replacement.replace(/\r?\n/g, lineEnd);
  const [saved, given, lines] = [linesOf(original), linesOf(known).map(bare), linesOf(replacement).map(bare)];
  const ending: string[] = [];
  const shared = given.findIndex((line, i) => line !== lines[i]);
  while (shared >= 0 && Math.min(given.length, lines.length) > shared && given.at(-1) === lines.at(-1)) {
    lines.pop();
    given.pop();
    ending.push(saved[given.length] ?? "");
  }
  const unchanged = Map.groupBy(given.keys().toArray().reverse(), (i) => given[i]);
  const start = lines.map((line) => saved[unchanged.get(line)?.pop() ?? -1] ?? line.replace(/\n$/, lineEnd));
  return start.join("") + ending.reverse().join("");
}
