/** Counts a swap of two neighbours, the commonest slip, as one edit. */
function editDistance(a: string, b: string): number {
  let before: number[] = [];
  let row = Array.from({ length: b.length + 1 }, (_, i) => i);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const swap = a[i] === b[j - 1] && a[i - 1] === b[j] ? before[j - 1] + 1 : Infinity;
      next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + Number(a[i] !== b[j]), swap));
    }
    [before, row] = [row, next];
  }
  return row[b.length];
}

/** The known word nearest to a mistyped one, or `""` if none is close. */
export function nearest(word: string, known: Iterable<string>): string {
  // A prefix that every candidate has, such as `--` or `/`, says nothing of how close two words are.
  const bare = (text: string): string => text.slice(0, 64).toLowerCase().replace(/^\W+/, "");
  const typed = bare(word);
  const maxEdits = Math.min(3, Math.max(1, Math.floor(typed.length / 3)));
  let best = "";
  let bestDistance = maxEdits + 1;
  for (const candidate of known) {
    const isPart = typed.length >= 4 && bare(candidate).includes(typed);
    const distance = Math.min(editDistance(typed, bare(candidate)), isPart ? maxEdits + 0.5 : Infinity);
    if (distance < bestDistance) [best, bestDistance] = [candidate, distance];
  }
  return best;
}

/** ` (did you mean "x"?)` for the `nearest` word, or `""`. */
export function suggest(word: string, known: Iterable<string>): string {
  const best = nearest(word, known);
  return best && ` (did you mean "${best}"?)`;
}
