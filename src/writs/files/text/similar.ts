// How alike two texts are, by the pairs of neighbouring characters that they share. Case and space do not count.

const pairAt = (text: string, i: number): number =>
  ((text.charCodeAt(i - 1) | 32) * 251 + (text.charCodeAt(i) | 32)) & 0xffff;

/** Compares a stretch that slides over a text with one wanted text. */
class Likeness {
  /** For each pair, how many more the wanted text has than the stretch. */
  #missing = new Int32Array(0x10000);
  #wanted = 0;
  #held = 0;
  #shared = 0;

  constructor(wanted: string) {
    this.move(wanted, 0, wanted.length, -1);
    [this.#wanted, this.#held, this.#shared] = [-this.#held, 0, 0];
  }

  /** Adds a part of `text` to the stretch, or with -1 takes it out. */
  move(text: string, from: number, to: number, step: 1 | -1): void {
    for (let i = from + 1; i < to; i++) {
      if (text.charCodeAt(i) <= 32 || text.charCodeAt(i - 1) <= 32) continue;
      const left = this.#missing[pairAt(text, i)] -= step;
      if (left >= (step > 0 ? 0 : 1)) this.#shared += step;
      this.#held += step;
    }
  }

  /** From 0 to 1. */
  get score(): number {
    return 2 * this.#shared / (this.#wanted + this.#held || 1);
  }
}

/** The names that are most like `wanted`, best first. */
export function nearestNames(wanted: string, names: readonly string[], count: number): string[] {
  const likeness = new Likeness(wanted);
  const scored = names.map((name) => {
    likeness.move(name, 0, name.length, 1);
    const { score } = likeness;
    likeness.move(name, 0, name.length, -1);
    return { name, score };
  });
  return scored.sort((a, b) => b.score - a.score).slice(0, count).map(({ name }) => name);
}

/** The run of as many lines as `wanted` has that is most like it, if any is much like it. */
export function closestLines(text: string, wanted: string): { from: number; to: number } | undefined {
  const likeness = new Likeness(wanted);
  /** Adds or removes the line at `start`, and returns the start of the next. */
  const moveLine = (start: number, sign: 1 | -1): number => {
    const end = text.indexOf("\n", start) + 1 || text.length;
    likeness.move(text, start, end, sign);
    return end;
  };
  let room = wanted.trim().split("\n").length;
  let best = { from: 0, to: 0, score: 0.3 };
  for (let from = 0, to = 0; to < text.length;) {
    to = moveLine(to, 1);
    if (--room < 0) from = moveLine(from, -1);
    if (likeness.score > best.score) best = { from, to, score: likeness.score };
  }
  return best.to ? best : undefined;
}
