import { UserError } from "../../base/errors.ts";
import { fnv1a } from "../../base/fnv.ts";
import { byteLength, charBoundary, formatBytes, fromUtf8, MB, toUtf8 } from "../../base/text.ts";

/** Room for the line that says what was left out. */
const NOTICE_BYTES = 160;
const LINE_FEED = 10;

/** A stretch of a stored result, in bytes. */
export interface Span {
  id: string;
  from: number;
  to: number;
}

/** An id that comes from the text is the same in a replay, and never names another result in a later turn. */
const idOf = (bytes: Uint8Array): string => `r${fnv1a(bytes).toString(36)}`;

/** The last place in `from..limit` to cut at: after a line end, unless that would give up half of the stretch. */
function cutBefore(bytes: Uint8Array, from: number, limit: number): number {
  const lineEnd = from + bytes.subarray(from, limit).lastIndexOf(LINE_FEED) + 1;
  return lineEnd > (from + limit) / 2 ? lineEnd : charBoundary(bytes, limit);
}

/** The same for the first place from `start` on. */
function cutAfter(bytes: Uint8Array, start: number): number {
  const lineEnd = bytes.indexOf(LINE_FEED, start - 1) + 1;
  if (lineEnd && lineEnd < (start + bytes.length) / 2) return lineEnd;
  while ((bytes[start] & 0xc0) === 0x80) start++;
  return start;
}

/** A span as far as `end`, and the line that leads to the rest of it. */
function upTo(end: number, bytes: Uint8Array, { id, from, to }: Span, shown?: string): string {
  const text = fromUtf8(bytes.subarray(from, end));
  const where = text.endsWith("\n") ? "" : ", cut inside a line";
  shown ??= `bytes ${from}-${end} of ${bytes.length}`;
  return `${text}${where && "\n"}[truncated: ${shown}${where}; next: /more ${id} ${end}-${to}]`;
}

/** Cuts long results, and keeps them so that `/more` can give the rest. Past its size, the oldest are dropped. */
export class Pages {
  #kept = new Map<string, Uint8Array>();
  #size = 0;

  constructor(private maxBytes = 16 * MB) {}

  /** `text` in at most `limit` bytes, with a line that leads to whatever is left out. */
  cut(text: string, limit: number, { showsEnd, maxLines }: { showsEnd?: boolean; maxLines?: number } = {}): string {
    const lines = maxLines ? text.split("\n", maxLines + 1) : [];
    const hasMoreLines = !!maxLines && !!lines[maxLines];
    if (!hasMoreLines && (text.length * 3 <= limit || byteLength(text) <= limit)) return text;
    const bytes = toUtf8(text);
    const whole = { id: this.#keep(bytes), from: 0, to: bytes.length };
    const linesEnd = hasMoreLines ? byteLength(lines.slice(0, maxLines).join("\n")) + 1 : Infinity;
    if (linesEnd <= limit - NOTICE_BYTES) return upTo(linesEnd, bytes, whole, `the first ${maxLines} lines`);
    if (!showsEnd) return upTo(cutBefore(bytes, 0, limit - NOTICE_BYTES), bytes, whole);
    const half = (limit - NOTICE_BYTES) >> 1;
    const to = cutAfter(bytes, bytes.length - half);
    const shown = `the start and the end of ${formatBytes(bytes.length)}`;
    return `${upTo(cutBefore(bytes, 0, half), bytes, { ...whole, to }, shown)}\n${fromUtf8(bytes.subarray(to))}`;
  }

  /** The start of a span in at most `limit` bytes, with a line that leads to the rest of it. */
  page({ id, from, to }: Span, limit: number): string {
    const bytes = this.#kept.get(id);
    if (!bytes) throw new UserError(`the result ${id} is no longer kept; get it again with the command that made it`);
    to = charBoundary(bytes, Math.min(to, bytes.length));
    if (from >= to) throw new UserError(`the range is empty; the result ${id} has only ${bytes.length} bytes`);
    from = charBoundary(bytes, from);
    if (to - from <= limit) return fromUtf8(bytes.subarray(from, to));
    return upTo(cutBefore(bytes, from, from + limit - NOTICE_BYTES), bytes, { id, from, to });
  }

  /** The newest result is kept even if it is larger than the whole; each writ bounds its own. */
  #keep(bytes: Uint8Array): string {
    const id = idOf(bytes);
    this.#drop(id);
    for (const old of this.#kept.keys()) if (this.#size + bytes.length > this.maxBytes) this.#drop(old);
    this.#kept.set(id, bytes);
    this.#size += bytes.length;
    return id;
  }

  #drop(id: string): void {
    this.#size -= this.#kept.get(id)?.length ?? 0;
    this.#kept.delete(id);
  }
}

/** The largest size that parts can be cut to so that all fit in `total`. Smaller ones leave their share to the rest. */
export function fairShare(sizes: readonly number[], total: number): number {
  for (const [i, size] of sizes.toSorted((a, b) => a - b).entries()) {
    const share = Math.floor(total / (sizes.length - i));
    if (size > share) return share;
    total -= size;
  }
  return Infinity;
}
