// Finding text in a file, in time that is linear whatever the two hold.

/** Where `wanted` starts in `text`, at most `limit` times, overlaps included (Knuth, Morris and Pratt). */
export function findAll(text: string, wanted: string, limit: number, accept = (_: number) => true): number[] {
  const fallback = new Int32Array(wanted.length);
  const advance = (matched: number, code: number): number => {
    while (matched && wanted.charCodeAt(matched) !== code) matched = fallback[matched - 1];
    return wanted.charCodeAt(matched) === code ? matched + 1 : 0;
  };
  for (let i = 1; i < wanted.length; i++) fallback[i] = advance(fallback[i - 1], wanted.charCodeAt(i));
  const start = wanted.slice(0, 16);
  const found: number[] = [];
  for (let i = 0, matched = 0; i < text.length && found.length < limit; i++) {
    // The built-in search is much the quicker way to the next place where a match could start.
    if (!matched && (i = text.indexOf(start, i)) < 0) break;
    matched = advance(matched, text.charCodeAt(i));
    if (matched === wanted.length && accept(i + 1 - matched)) found.push(i + 1 - matched);
  }
  return found;
}

export interface Span {
  from: number;
  to: number;
}

const withoutTrailingSpace = (text: string): string => text.replace(/(?<![ \t\r])[ \t\r]+(?=\n|$)/g, "");

/** Turns rising offsets in a text without its trailing space into offsets in the text itself. */
function offsetsIn(text: string, trimmed: string): (offset: number) => number {
  let [line, trimmedLine] = [0, 0];
  return (offset) => {
    for (let end; (end = trimmed.indexOf("\n", trimmedLine)) >= 0 && end < offset; trimmedLine = end + 1) {
      line = text.indexOf("\n", line) + 1;
    }
    return line + offset - trimmedLine;
  };
}

/** The places of `wanted` as it is written, or else of it with line ends and trailing space ignored. */
export function placesOf(text: string, wanted: string, limit: number): Span[] {
  const exact = findAll(text, wanted, limit);
  if (exact.length) return exact.map((from) => ({ from, to: from + wanted.length }));
  const [trimmed, loose] = [withoutTrailingSpace(text), withoutTrailingSpace(wanted)];
  if (!loose.trim()) return [];
  // Space at the very end is trailing space only where the line ends.
  const mustEndLine = /[ \t\r]$/.test(wanted);
  const found = findAll(trimmed, loose, limit, (at) => !mustEndLine || (trimmed[at + loose.length] ?? "\n") === "\n");
  const [startOf, endOf] = [offsetsIn(text, trimmed), offsetsIn(text, trimmed)];
  return found.map((at) => ({ from: startOf(at), to: endOf(at + loose.length) }));
}
