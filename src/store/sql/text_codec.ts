// PostgreSQL refuses NUL in text, and node:sqlite cuts a string at it. Both drivers store it as U+0001 U+0002, and
// U+0001 as two of itself. Neither is a letter, so full-text search is not disturbed.
// The work is done on bytes, since replacing millions of matches in a string would hold the event loop for seconds.
import { fromUtf8, toUtf8 } from "../../base/text.ts";

const ESCAPE = 1;
const ESCAPED_NUL = 2;

export function encodeText(text: string): string {
  if (!text.includes("\x00") && !text.includes("\x01")) return text;
  const plain = toUtf8(text);
  const encoded = new Uint8Array(2 * plain.length);
  let length = 0;
  for (let i = 0; i < plain.length; i++) {
    if (plain[i] <= ESCAPE) encoded[length++] = ESCAPE;
    encoded[length++] = plain[i] || ESCAPED_NUL;
  }
  return fromUtf8(encoded.subarray(0, length));
}

function decodeText(text: string): string {
  const bytes = toUtf8(text);
  let length = 0;
  for (let i = 0; i < bytes.length; i++) {
    const isPair = bytes[i] === ESCAPE && (bytes[i + 1] === ESCAPE || bytes[i + 1] === ESCAPED_NUL);
    bytes[length++] = isPair && bytes[++i] === ESCAPED_NUL ? 0 : bytes[i];
  }
  return fromUtf8(bytes.subarray(0, length));
}

/** Decodes a row's strings in place. */
export function decodeRow<Row>(row: Record<string, unknown>): Row {
  for (const column in row) {
    const value = row[column];
    if (typeof value === "string" && value.includes("\x01")) row[column] = decodeText(value);
  }
  return row as Row;
}
