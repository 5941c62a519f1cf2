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

/** Decodes UTF-8 or UTF-16, with or without a byte-order mark. Line ends are left as they are. */
export function decodeText(bytes: Uint8Array): Decoded {
  const encoding = detectEncoding(bytes);
  try {
    return { text: new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/^\ufeff+/, "") };
  } catch {
    const text = new TextDecoder(encoding).decode(bytes);
    return { text, badLine: lineAt(text, text.indexOf("\ufffd")) };
  }
}

/** CR CR LF is one line end: it is what converting a file to CRLF twice leaves. */
export const unixLineEnds = (text: string): string => text.replace(/\r\r?\n|\r/g, "\n");

export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split("\n").length;
}
