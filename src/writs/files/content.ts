import type { Stream } from "../../agent/stream.ts";
import type { WritResult } from "../../agent/writ.ts";
import { attachImage } from "../../base/images.ts";
import { byteLength, formatBytes, KB, MB } from "../../base/text.ts";
import { decodeText } from "../../config/decode.ts";

export const MAX_READ_BYTES = 16 * MB;
export const MAX_READ_RESULT_BYTES = 32 * KB;
export const MAX_LISTED = 200;

/** The result of `/read`, wherever the bytes came from. */
export function presentFile(path: string, bytes: Uint8Array): WritResult {
  const picture = attachImage(bytes, path);
  if (picture) return { body: picture.text, images: [picture.image] };
  const { text, badLine } = decodeText(bytes);
  if (text.includes("\0")) return { body: `ERR: ${path} is a binary file (${formatBytes(bytes.length)})` };
  const warning = badLine ? `WARN: not UTF-8 from line ${badLine}; such bytes are shown as \ufffd\n` : "";
  return { ok: true, body: warning + text || `OK: ${path} is empty` };
}

/** Splits the arguments of `/write`. */
export function parseWriteArgs(args: string): { path: string; persist: boolean } {
  const path = args.replace(/^--persist(\s+|$)/, "");
  return { path, persist: path !== args };
}

/** Emits the `file` event for a write, and returns the size in bytes. */
export function announceFile(stream: Stream, path: string, content: string): number {
  const size = byteLength(content);
  stream.emit({ type: "file", ...stream.at, path, size, encoding: "utf-8", content });
  return size;
}
