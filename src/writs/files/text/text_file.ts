import { sleep } from "../../../base/async.ts";
import { UserError } from "../../../base/errors.ts";
import { KB, toUtf8 } from "../../../base/text.ts";
import { decodeAnyText, decodeAs } from "../../../config/decode.ts";
import type { Bytes } from "../files.ts";
import type { Span } from "./find.ts";

/** A file's bytes, and the text that they stand for. */
export interface TextFile {
  bytes: Bytes;
  /** With no byte-order mark. Line ends are as saved, except that a file with only CR shows line feeds. */
  text: string;
  encoding: string;
  /** The first line with bytes that are not text. They are shown as U+FFFD. */
  badLine?: number;
  endsLinesWithReturn: boolean;
}

export interface Splice extends Span {
  text: string;
}

const MARKS = new Map([["utf-8", "efbbbf"], ["utf-16le", "fffe"], ["utf-16be", "feff"]]);

/** In pieces, since millions of replacements at once would hold up the server. */
async function withLineFeeds(text: string): Promise<string> {
  let done = "";
  while (done.length < text.length) {
    if (done) await sleep(0);
    done += text.slice(done.length, done.length + 256 * KB).replaceAll("\r", "\n");
  }
  return done;
}

/** `undefined` for a binary file. */
export async function toTextFile(bytes: Bytes): Promise<TextFile | undefined> {
  const { text, encoding, badLine } = await decodeAnyText(bytes);
  if (text.includes("\0")) return undefined;
  const endsLinesWithReturn = !text.includes("\n") && text.includes("\r");
  return {
    bytes,
    text: endsLinesWithReturn ? await withLineFeeds(text) : text,
    encoding,
    badLine,
    endsLinesWithReturn,
  };
}

function markLength({ bytes, encoding }: TextFile): number {
  const mark = MARKS.get(encoding) ?? "";
  const size = mark.length / 2;
  let length = 0;
  while (size && bytes.subarray(length, length + size).toHex() === mark) length += size;
  return length;
}

/** Turns rising offsets in the text into offsets in the bytes. It only decodes, as encoding may not give the same bytes. */
function byteOffsets(file: TextFile): (offset: number) => number {
  const { bytes, text, encoding } = file;
  const decoder = new TextDecoder(encoding, { ignoreBOM: true });
  let [read, decoded] = [markLength(file), 0];
  return (offset) => {
    if (offset === text.length) return bytes.length;
    while (decoded < offset && read < bytes.length) {
      // No byte gives more than one character, but up to three may be waiting for the rest of theirs.
      const step = Math.max(1, offset - decoded - 4);
      decoded += decoder.decode(bytes.subarray(read, read + step), { stream: true }).length;
      read += step;
    }
    // A bad byte shows only once the one after it has been read.
    return read - (decoded - offset);
  };
}

async function encode(path: string, { encoding }: TextFile, text: string): Promise<Uint8Array> {
  if (encoding === "utf-8") return toUtf8(text);
  const { default: iconv } = await import("iconv-lite");
  const isKept = (part: string): boolean =>
    new TextDecoder(encoding, { ignoreBOM: true }).decode(iconv.encode(part, encoding)) === part;
  if (isKept(text)) return iconv.encode(text, encoding);
  const lost = [...new Set(text)].find((char) => !isKept(char));
  throw new UserError(
    `${path} is saved as ${encoding}, which has no ${JSON.stringify(lost)}; use another character or an escape`,
  );
}

/** Leaves out what a splice would not change, so that those bytes stay as they are. */
function narrowed(old: string, { from, to, text }: Splice): Splice {
  const isLowHalf = (at: number): boolean => (old.charCodeAt(at) & 0xfc00) === 0xdc00;
  let [start, end] = [0, 0];
  const most = Math.min(to - from, text.length);
  while (start < most && old[from + start] === text[start]) start++;
  if (start && isLowHalf(from + start)) start--;
  while (end < most - start && old[to - 1 - end] === text[text.length - 1 - end]) end++;
  if (end && isLowHalf(to - end)) end--;
  return { from: from + start, to: to - end, text: text.slice(start, text.length - end) };
}

/** The file with some stretches of its text replaced, and every other byte as it was. They must be in order. */
export async function spliced(path: string, file: TextFile, splices: readonly Splice[]): Promise<TextFile> {
  const asSaved = (text: string): string => file.endsLinesWithReturn ? text.replace(/\r?\n/g, "\r") : text;
  const byteOffsetOf = byteOffsets(file);
  const parts: Uint8Array[] = [];
  let [text, textDone, bytesDone] = ["", 0, 0];
  for (const splice of splices.map((each) => narrowed(file.text, { ...each, text: each.text.toWellFormed() }))) {
    if (file.badLine && splice.text.includes("\ufffd")) {
      throw new UserError(`\ufffd stands for bytes of ${path} that are not text; /edit around them, so that they stay`);
    }
    parts.push(
      file.bytes.subarray(bytesDone, byteOffsetOf(splice.from)),
      await encode(path, file, asSaved(splice.text)),
    );
    text += file.text.slice(textDone, splice.from) + splice.text;
    [textDone, bytesDone] = [splice.to, byteOffsetOf(splice.to)];
  }
  text += file.text.slice(textDone);
  const bytes = await new Blob([...parts, file.bytes.subarray(bytesDone)] as BlobPart[]).bytes();
  if (decodeAs(file.encoding, bytes).text !== asSaved(text).replace(/^\ufeff+/, "")) {
    throw new UserError(`the change would garble bytes of ${path} that are not text; change less of that line`);
  }
  return { ...file, bytes, text };
}
