// A model is shown `[redacted]` for each secret, and may well write that back.
import { UserError } from "../../../base/errors.ts";

const HIDDEN = "[redacted]";

export type Redact = (text: string) => string;

const count = (text: string): number => text.split(HIDDEN).length - 1;

/** `given` with each line that was shown for a line of `original` with a secret turned back into that line. */
export function withSecrets(original: string, given: string, redact: Redact): string {
  if (!given.includes(HIDDEN) || redact(original) === original) return given;
  const linesOf = (text: string): string[] => text.match(/[^\r\n]+/g) ?? [];
  const shown = linesOf(redact(original));
  const lines = linesOf(original);
  // A secret of several lines is shown as one, and the lines can then not be paired.
  if (shown.length !== lines.length) return given;
  const sources = Map.groupBy([...lines.keys()].filter((i) => shown[i].includes(HIDDEN)), (i) => shown[i]);
  const uses = Map.groupBy(linesOf(given).filter((line) => sources.has(line)), (line) => line);
  const taken = new Map<string, number>();
  return given.replace(/[^\r\n]+/g, (line) => {
    const found = sources.get(line) ?? [];
    const nth = taken.get(line) ?? 0;
    taken.set(line, nth + 1);
    // Lines that look alike are told apart only by their order, so all of them must be there.
    if (found.length === 1) return lines[found[0]];
    return found.length === uses.get(line)?.length ? lines[found[nth]] : line;
  });
}

/** Throws if the mark has come to stand in a file that had a secret. */
export function checkSecretsKept(path: string, before: string, after: string, redact: Redact): void {
  if (!after.includes(HIDDEN) || count(after) <= count(before)) return;
  if (count(redact(before)) - count(before) <= count(redact(after)) - count(after)) return;
  throw new UserError(
    `${HIDDEN} stands for a secret in ${path}, which this would destroy; leave its line as it is, or /edit around it`,
  );
}

/** The nearest place up to `at` where cutting `text` splits no secret, whose halves would not be hidden. */
export function safeCut(text: string, at: number, redact: Redact): number {
  const splits = (cut: number): boolean => {
    const [left, right] = [text.slice(Math.max(0, cut - 4096), cut), text.slice(cut, cut + 4096)];
    return count(redact(left)) + count(redact(right)) < count(redact(left + right)) || /^[\udc00-\udfff]/.test(right);
  };
  let cut = at;
  while (cut > at - 2048 && splits(cut)) cut--;
  return cut;
}
