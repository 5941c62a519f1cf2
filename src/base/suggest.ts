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

/** ` (did you mean "x"?)` for the known word nearest to a mistyped one, or `""` if none is close. */
export function suggest(word: string, known: Iterable<string>): string {
  const typed = word.slice(0, 64).toLowerCase();
  let best = "";
  let bestDistance = Math.max(2, typed.length / 2) + 0.5;
  for (const candidate of known) {
    const distance = editDistance(typed, candidate.toLowerCase());
    if (distance < bestDistance) [best, bestDistance] = [candidate, distance];
  }
  return best && ` (did you mean "${best}"?)`;
}
