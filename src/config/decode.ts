export interface Decoded {
  text: string;
  /** The first line with bytes that are not text in the detected encoding. They became U+FFFD. */
  badLine?: number;
}

function detectEncoding(bytes: Uint8Array): string {
  const [a, b, c, d] = bytes;
  if (a === 0xff && b === 0xfe) return "utf-16le";
  if (a === 0xfe && b === 0xff) return "utf-16be";
  if (bytes.length % 2 === 0) {
    // With no mark, UTF-16 shows as a zero byte beside each of the first two characters.
    if (a && b === 0 && c && d === 0) return "utf-16le";
    if (a === 0 && b && c === 0 && d) return "utf-16be";
  }
  return "utf-8";
}

export function decodeAs(encoding: string, bytes: Uint8Array): Decoded {
  try {
    return { text: new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/^\ufeff+/, "") };
  } catch {
    const text = new TextDecoder(encoding).decode(bytes).replace(/^\ufeff+/, "");
    return { text, badLine: lineAt(text, text.indexOf("\ufffd")) };
  }
}

/** Decodes UTF-8 or UTF-16, with or without a byte-order mark. Line ends are left as they are. */
export const decodeText = (bytes: Uint8Array): Decoded => decodeAs(detectEncoding(bytes), bytes);

/** CR CR LF is one line end: it is what converting a file to CRLF twice leaves. */
export const unixLineEnds = (text: string): string => text.replace(/\r\r?\n|\r/g, "\n");

export function lineAt(text: string, offset: number): number {
  let line = 1;
  for (let at = text.indexOf("\n"); at >= 0 && at < offset; at = text.indexOf("\n", at + 1)) line++;
  return line;
}

/** Like `decodeText`, but it also reads legacy encodings, such as Windows-1252, GBK and Shift_JIS. */
export async function decodeAnyText(bytes: Uint8Array): Promise<Decoded & { encoding: string }> {
  const unicode = { ...decodeText(bytes), encoding: detectEncoding(bytes) };
  const isMarked = unicode.encoding !== "utf-8" || (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf);
  if (!unicode.badLine || isMarked || bytes.includes(0)) return unicode;
  const { legacyEncodingOf } = await import("./legacy_encoding.ts");
  const encoding = legacyEncodingOf(bytes);
  return encoding ? { ...decodeAs(encoding, bytes), encoding } : unicode;
}
