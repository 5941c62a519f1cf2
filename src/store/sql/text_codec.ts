// deno-lint-ignore-file no-control-regex
// PostgreSQL refuses NUL in text, and node:sqlite cuts a string at it. Both drivers store it as U+0001 U+0002, and
// U+0001 as two of itself. Neither is a letter, so full-text search is not disturbed.

export function encodeText(text: string): string {
  return text.replace(/[\x00\x01]/g, (char) => char === "\x00" ? "\x01\x02" : "\x01\x01");
}

/** Decodes a row's strings in place. */
export function decodeRow<Row>(row: Record<string, unknown>): Row {
  for (const column in row) {
    const value = row[column];
    if (typeof value !== "string" || !value.includes("\x01")) continue;
    row[column] = value.replace(/\x01[\x01\x02]/g, (pair) => pair === "\x01\x02" ? "\x00" : "\x01");
  }
  return row as Row;
}
