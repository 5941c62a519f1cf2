import { UserError } from "../../../base/errors.ts";
import { clipChars, fromUtf8, MB, plural } from "../../../base/text.ts";
import { isPdf } from "../../../integrations/documents/extract.ts";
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
  const searched = new Set<string>();

  async function searchIn({ home, levels }: Selection): Promise<void> {
    for await (const level of levels) {
      const paths = level.filter(({ path, entry }) => entry.isFile && !searched.has(path)).map(({ path }) => path);
      const likely = pattern.words && await home.sieve?.(paths, pattern.words, pace.signal);
      for (const path of paths) searched.add(path);
      for await (const { path, bytes } of home.readEach(likely ?? paths, pace.signal, true)) {
        if (pace.isDue) await pace.rest();
        if (!bytes) unread.push(path);
        const text = bytes && isWorthDecoding(bytes, pattern) && (await toTextFile(bytes))?.text;
        if (!text) continue;
        const found = await matchingLines(pattern, text, MAX_MATCHES - lines.length, pace);
        for (const match of found) lines.push(`${path}:${match.number}: ${shown(match, redact)}`);
        if (lines.length >= MAX_MATCHES) return;
      }
    }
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
  return { lines, remarks, searched: searched.size };
}
