export const KB = 1024;
export const MB = 1024 * KB;

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

export const toUtf8 = (text: string): Uint8Array<ArrayBuffer> => encoder.encode(text);
export const fromUtf8 = (bytes: Uint8Array): string => decoder.decode(bytes);

export function byteLength(text: string): number {
  return /[\u0080-\uffff]/.test(text) ? toUtf8(text).length : text.length;
}

/** Moves `index` back to the start of the UTF-8 character that it falls in. */
export function charBoundary(bytes: Uint8Array, index: number): number {
  while (index > 0 && (bytes[index] & 0xc0) === 0x80) index--;
  return index;
}

/** At most `max` UTF-8 bytes of `text`, cut between characters, with `mark` added if anything was cut. */
export function clipBytes(text: string, max: number, mark = "…"): string {
  if (text.length * 3 <= max) return text;
  const bytes = toUtf8(text.slice(0, max + 1));
  return bytes.length <= max ? text : fromUtf8(bytes.subarray(0, charBoundary(bytes, max))) + mark;
}

/** At most `max` characters of `text`; the last is `…` if anything was cut. */
export function clipChars(text: string, max: number): string {
  if (text.length <= max) return text;
  const chars = [...text.slice(0, 2 * max + 2)];
  return chars.length <= max ? text : chars.slice(0, max - 1).join("") + "…";
}

export const oneLine = (text: string): string => text.replace(/\s+/g, " ").trim();

/** Splits off the first word: `"a  b c"` gives `["a", "b c"]`. */
export function firstWord(text: string): [word: string, rest: string] {
  const trimmed = text.trim();
  const end = trimmed.search(/\s/);
  return end < 0 ? [trimmed, ""] : [trimmed.slice(0, end), trimmed.slice(end).trimStart()];
}

export const plural = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

export function formatBytes(bytes: number): string {
  const [size, unit] = bytes >= MB ? [bytes / MB, "MiB"] : bytes >= KB ? [bytes / KB, "KiB"] : [bytes, "bytes"];
  return `${Number(size.toFixed(1))} ${unit}`;
}

export function randomHex(bytes: number): string {
  return crypto.getRandomValues(new Uint8Array(bytes)).toHex();
}
