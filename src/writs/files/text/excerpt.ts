import { UserError } from "../../../base/errors.ts";
import { byteLength, clipBytes, KB, plural } from "../../../base/text.ts";
import { lineAt } from "../../../config/decode.ts";
import type { Span } from "./find.ts";
import { type Redact, safeCut } from "./secrets.ts";

export const MAX_WHOLE_BYTES = 32 * KB;
const PAGE_BYTES = 16 * KB;

/** Lines, counted from 1. `column` is where to go on inside a line that was too long to show at once. */
export interface Range {
  from?: number;
  to?: number;
  column?: number;
}

export interface Excerpt extends Span {
  /** Set if the range goes on: what was shown of it, and the rest. */
  cut?: { shown: string; next: Range };
}

const RANGE =
  /(?:(?::|#(?=L))L?(\d{1,9})(?:\.(\d{1,9})(?=-))?(?:[-–,:]L?(\d{0,9}))?|\s(?:lines? )?(\d{1,9})[-–](\d{0,9}))$/;

/** Splits `a.txt:10-20`, `a.txt:10-` or `a.txt 10-20`. */
export function splitRange(text: string): { path: string; range: Range } | undefined {
  const found = RANGE.exec(text);
  if (!found?.index) return undefined;
  const [from, column, to] = [found[1] ?? found[4], found[2], found[3] ?? found[5]].map((n) =>
    n ? Number(n) : undefined
  );
  return { path: text.slice(0, found.index).trimEnd(), range: { from, column, to } };
}

export function withRange(path: string, { from, to, column }: Range): string {
  return from === undefined && to === undefined
    ? path
    : `${path}:${from ?? 1}${column ? `.${column}` : ""}-${to ?? ""}`;
}

/** The offset that is `count` line ends after `start`, or the end of the text. */
function afterLines(text: string, start: number, count: number): number {
  for (; count > 0 && start < text.length; count--) start = text.indexOf("\n", start) + 1 || text.length;
  return start;
}

const lineCount = (text: string): number => lineAt(text, text.length - 1);

/** As much of a range as one result shows: all of it if it is small, or else a page of whole lines. */
export function excerpt(text: string, range: Range, redact: Redact): Excerpt {
  const { to: last = Infinity, column = 1 } = range;
  const first = Math.max(1, range.from ?? 1);
  if (last < first) throw new UserError(`the range ${first}-${last} ends before it starts; lines are counted from 1`);
  const lineStart = afterLines(text, 0, first - 1);
  if (lineStart === text.length && first > 1) {
    throw new UserError(`there is no line ${first}: the file has ${plural(text ? lineCount(text) : 0, "line")}`);
  }
  const lineEnd = afterLines(text, lineStart, 1);
  const from = column > 1 ? safeCut(text, Math.min(lineStart + column - 1, lineEnd), redact) : lineStart;
  const end = last === Infinity ? text.length : afterLines(text, lineStart, last - first + 1);
  if (end - from <= MAX_WHOLE_BYTES && byteLength(text.slice(from, end)) <= MAX_WHOLE_BYTES) return { from, to: end };

  const page = clipBytes(text.slice(from, from + PAGE_BYTES), PAGE_BYTES, "");
  const whole = page.lastIndexOf("\n") + 1;
  const total = `of ${lineCount(text)}`;
  if (whole) {
    const next = first + lineAt(page, whole) - 1;
    return {
      from,
      to: from + whole,
      cut: { shown: `lines ${first}-${next - 1} ${total}`, next: { from: next, to: range.to } },
    };
  }
  const to = safeCut(text, from + page.length, redact);
  const next = { from: first, to: range.to, column: to - lineStart + 1 };
  return { from, to, cut: { shown: `part of line ${first} ${total}, cut inside a line`, next } };
}
