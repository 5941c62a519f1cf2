import { UserError } from "../../../base/errors.ts";
import { clipChars, fromUtf8, MB, plural } from "../../../base/text.ts";
import { isPdf } from "../../../integrations/documents/extract.ts";
import type { Files } from "../files.ts";
import type { Redact } from "../text/secrets.ts";
import { toTextFile } from "../text/text_file.ts";
import { type Pace, TooSlow } from "./pace.ts";
import { type Match, matchingLines, type Pattern } from "./pattern.ts";
import type { Selection } from "./select.ts";

export const SHOWN_AT_ONCE = 200;
const MAX_MATCHES = 5000;
const MAX_LINE_CHARS = 300;

export interface Findings {
  lines: string[];
  /** Why there may be more than these. */
  remarks: string[];
  searched: number;
}

/** A long line is shown around its match. Secrets are hidden first, since a part of one would not be. */
function shown({ line, column }: Match, redact: Redact): string {
  if (line.length <= MAX_LINE_CHARS) return line;
  const hidden = redact(line);
  const start = Math.max(0, (hidden === line ? column : redact(line.slice(0, column)).length) - MAX_LINE_CHARS / 3);
  return (start ? "…" : "") + clipChars(hidden.slice(start), MAX_LINE_CHARS).toWellFormed();
}

/** ASCII reads the same in every encoding but UTF-16, so a file's own need not be known to see that a word is absent. */
function isWorthDecoding(bytes: Uint8Array, { words }: Pattern): boolean {
  const mayBeUtf16 = bytes[0] >= 0xfe || !bytes[0] !== !bytes[1];
  if (mayBeUtf16) return true;
  if (bytes.length > MB) return !bytes.subarray(0, MB).includes(0) && !isPdf(bytes);
  return (words?.test(fromUtf8(bytes)) ?? true) && !isPdf(bytes);
}

/** The matching lines of the selected text files, as `path:line: text`. */
export async function search(selections: Selection[], pattern: Pattern, pace: Pace, redact: Redact): Promise<Findings> {
  const lines: string[] = [];
  const remarks: string[] = [];
  const unread: string[] = [];
  // A path that several homes have means the first one's file, as it does for `/read`.
  const taken = selections.length > 1 ? new Set<string>() : undefined;
  let searched = 0;

  async function searchFiles(home: Files, paths: string[]): Promise<void> {
    pace.signal.throwIfAborted();
    for await (const { path, bytes } of home.readEach(paths, pace.signal, true)) {
      if (lines.length >= MAX_MATCHES) return;
      if (pace.isDue) await pace.rest();
      if (!bytes) unread.push(path);
      const text = bytes && isWorthDecoding(bytes, pattern) && (await toTextFile(bytes))?.text;
      if (!text) continue;
      const found = await matchingLines(pattern, text, MAX_MATCHES - lines.length, pace);
      for (const match of found) lines.push(`${path}:${match.number}: ${shown(match, redact)}`);
    }
  }

  /** Each batch is sieved while the walk finds the next. */
  async function searchIn({ home, levels }: Selection): Promise<void> {
    let pending: Promise<string[]> | string[] = [];
    for await (const level of levels) {
      const paths = level.filter(({ path, entry }) => entry.isFile && !taken?.has(path)).map(({ path }) => path);
      if (taken) paths.forEach((path) => taken.add(path));
      searched += paths.length;
      const earlier: Promise<string[]> | string[] = pending;
      pending = (pattern.words && home.sieve?.(paths, pattern.words, pace.signal)) ?? paths;
      await searchFiles(home, await earlier);
      if (lines.length >= MAX_MATCHES) return;
    }
    await searchFiles(home, await pending);
  }

  const advice = "name a folder or a glob, or use a narrower pattern";
  try {
    for (const selection of selections) if (lines.length < MAX_MATCHES) await searchIn(selection);
  } catch (error) {
    if (!(error instanceof TooSlow)) throw error;
    if (!lines.length) throw new UserError(`the search ${error.message}; ${advice}`);
    remarks.push(`the search ${error.message}; ${advice}`);
  }
  if (lines.length >= MAX_MATCHES) remarks.push(`the search stopped at ${MAX_MATCHES} matches; ${advice}`);
  if (selections.some(({ tree }) => tree.isPartial)) {
    remarks.push("only the nearest files were searched; name a folder");
  }
  if (unread.length) {
    remarks.push(
      `${plural(unread.length, "file")} too large or unreadable to search: ${unread.slice(0, 5).join(", ")}`,
    );
  }
  return { lines, remarks, searched };
}
