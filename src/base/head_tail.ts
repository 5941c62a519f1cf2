import { byteLength, charBoundary, fromUtf8, toUtf8 } from "./text.ts";

/** Room for the line that stands in for what was cut. */
const NOTICE_BYTES = 64;

/** Keeps the start and the end of a byte stream of any length, in `limit` bytes. */
export class HeadTail {
  #kept: Uint8Array;
  #length = 0;
  #dropped = 0;
  readonly #half: number;

  constructor(limit: number) {
    this.#kept = new Uint8Array(limit);
    this.#half = (limit - NOTICE_BYTES) >> 1;
  }

  push(chunk: Uint8Array): void {
    const kept = this.#kept;
    const fits = Math.min(chunk.length, kept.length - this.#length);
    kept.set(chunk.subarray(0, fits), this.#length);
    this.#length += fits;
    const over = chunk.length - fits;
    if (!over) return;
    const shift = Math.min(over, this.#half);
    kept.copyWithin(kept.length - this.#half, kept.length - this.#half + shift);
    kept.set(chunk.subarray(chunk.length - shift), kept.length - shift);
    this.#dropped += over;
  }

  toString(): string {
    const kept = this.#kept;
    if (!this.#dropped) return fromUtf8(kept.subarray(0, this.#length));
    const headEnd = charBoundary(kept, this.#half);
    let tailStart = kept.length - this.#half;
    while ((kept[tailStart] & 0xc0) === 0x80) tailStart++;
    const notice = `\n[… truncated: ${this.#dropped + tailStart - headEnd} bytes left out …]\n`;
    return fromUtf8(kept.subarray(0, headEnd)) + notice + fromUtf8(kept.subarray(tailStart));
  }
}

/** `text` in at most `limit` UTF-8 bytes, keeping its start and its end. */
export function keepHeadAndTail(text: string, limit: number): string {
  if (text.length * 3 <= limit || byteLength(text) <= limit) return text;
  const kept = new HeadTail(limit);
  kept.push(toUtf8(text));
  return kept.toString();
}
