// A regular expression that a model wrote. RE2 takes time in step with the text, whatever the pattern.
import type { RE2JS } from "re2js";
import { messageOf, UserError } from "../../../base/errors.ts";
import type { Words } from "../files.ts";
import { findAll } from "../text/find.ts";
import { requiredWords } from "./literals.ts";
import type { Pace } from "./pace.ts";

const MAX_PATTERN_CHARS = 1000;
const MAX_PROGRAM_SIZE = 2500;
/** The most steps, as characters times instructions, that are taken without a chance to rest. */
const STEPS_AT_ONCE = 500_000;
const MIN_WINDOW = 1024;

export interface Pattern {
  /** How many characters may be tried at once. */
  window: number;
  /** Where the first match starts, or -1. A line that goes on past an edge of `text` has no `^` or `$` there. */
  search(text: string, goesOn?: { before: boolean; after: boolean }): number;
  /** A quick look, which may say yes when `search` would find nothing. */
  mayMatch(text: string): boolean;
  /** Quicker still. */
  words?: Words;
  remark?: string;
}

function plainText(wanted: string, remark?: string): Pattern {
  // The built-in search is far quicker, but on a long needle it can take the product of the two lengths.
  const search = (text: string): number =>
    wanted.length < 100 ? text.indexOf(wanted) : findAll(text, wanted, 1)[0] ?? -1;
  const words = requiredWords(wanted.replace(/[\\^$.|?*+()[\]{}]/g, "\\$&"));
  return { window: STEPS_AT_ONCE, search, mayMatch: (text) => search(text) >= 0, words, remark };
}

export async function compilePattern(source: string): Promise<Pattern> {
  if (source.length > MAX_PATTERN_CHARS) throw new UserError(`a pattern may have ${MAX_PATTERN_CHARS} characters`);
  if (source.includes("\n")) throw new UserError("a pattern matches within one line; search for one of its lines");
  if (!/[\\^$.|?*+()[\]{}]/.test(source)) return plainText(source);
  const { RE2JS } = await import("re2js");
  const compile = (text: string): RE2JS => RE2JS.compile(text, RE2JS.MULTILINE);
  let whole: RE2JS;
  try {
    whole = compile(source);
  } catch (error) {
    if (/\(\?<?[=!]|\\[1-9]/.test(source)) {
      throw new UserError("look-arounds and back-references are not supported; use a simpler pattern");
    }
    return plainText(source, `searched as plain text (${messageOf(error)})`);
  }
  if (whole.programSize() > MAX_PROGRAM_SIZE) throw new UserError("the pattern repeats too much; use a simpler one");
  const [words, isAnchored] = [requiredWords(source), /\\[Az]/.test(source)];
  const compiled = new Map([[source, whole]]);
  const grouped = `(?:${source}${source.lastIndexOf("\\Q") > source.lastIndexOf("\\E") ? "\\E" : ""})`;
  return {
    window: Math.max(MIN_WINDOW, Math.floor(STEPS_AT_ONCE / whole.programSize())),
    search(text, goesOn) {
      const form = goesOn ? `${goesOn.before ? "." : ""}${grouped}${goesOn.after ? "." : ""}` : source;
      if (!compiled.has(form)) compiled.set(form, compile(form));
      const expression = compiled.get(form)!;
      const matcher = expression.test(text) ? expression.matcher(text) : undefined;
      return matcher?.find() ? matcher.start() : -1;
    },
    mayMatch: (text) => (words?.test(text) ?? true) && (isAnchored || whole.test(text)),
    words,
  };
}

/** A line that is too long to try at once is tried in windows that overlap by half. */
async function searchLongLine(pattern: Pattern, line: string, pace: Pace): Promise<number> {
  for (let from = 0;; from += pattern.window >> 1) {
    const to = from + pattern.window;
    const column = pattern.search(line.slice(from, to), { before: from > 0, after: to < line.length });
    if (column >= 0) return from + column;
    if (to >= line.length) return -1;
    if (pace.isDue) await pace.rest();
  }
}

export interface Match {
  number: number;
  line: string;
  column: number;
}

/** The first `limit` lines of `text` that match. */
export async function matchingLines(pattern: Pattern, text: string, limit: number, pace: Pace): Promise<Match[]> {
  const found: Match[] = [];
  const { window } = pattern;
  // Lines before this lie in a stretch that has been looked at as a whole.
  let [stretchEnd, mayMatch] = [0, false];
  for (let start = 0, number = 1; start < text.length && found.length < limit; number++) {
    const lineEnd = text.indexOf("\n", start);
    const end = lineEnd < 0 ? text.length : lineEnd;
    const isLong = end - start > window;
    if (start >= stretchEnd) {
      if (pace.isDue) await pace.rest();
      const isLast = text.length - start <= window;
      stretchEnd = isLast ? text.length : Math.max(end, text.lastIndexOf("\n", start + window)) + 1;
      mayMatch = isLong || pattern.mayMatch(text.slice(start, stretchEnd).replaceAll("\r\n", "\n"));
      if (isLast && !mayMatch) break;
    }
    if (mayMatch) {
      const line = text.slice(start, text[end - 1] === "\r" && lineEnd >= 0 ? end - 1 : end);
      const column = isLong ? await searchLongLine(pattern, line, pace) : pattern.search(line);
      if (column >= 0) found.push({ number, line, column });
    }
    start = end + 1;
  }
  return found;
}
