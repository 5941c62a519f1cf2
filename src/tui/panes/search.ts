import { sleep } from "../../base/async.ts";
import { inverse, unstyled } from "../terminal/style.ts";
import type { Place, Transcript } from "./transcript.ts";

/** How long the search runs before keys get their turn. */
const SLICE_MS = 6;

/** Without case or white space, so that text is found wherever it was wrapped. */
const squeezed = (text: string): string => text.toLowerCase().replace(/[\s│]/g, "");

/** A search of a pane's scrollback as it is shown, from the newest row to the oldest. */
export class Search {
  readonly matches: Place[] = [];
  /** The match in view. */
  index = 0;
  isDone = false;
  #pattern: RegExp;

  constructor(private transcript: Transcript, readonly text: string) {
    this.#pattern = new RegExp(RegExp.escape(text), "gi");
  }

  /** Shows the newest match as soon as it is found. Stops early once `isWanted` says no. */
  async run(isWanted: () => boolean): Promise<void> {
    const wanted = squeezed(this.text) || this.text;
    let pauseAt = performance.now() + SLICE_MS;
    for (const block of this.transcript.blocks.toReversed()) {
      const rows = block.rows(this.transcript.look).map((row) => squeezed(unstyled(row)));
      const whole = rows.join("");
      const hadNone = !this.matches.length;
      for (let row = rows.length - 1, end = whole.length; row >= 0; end -= rows[row--].length) {
        const startingHere = whole.slice(end - rows[row].length, end + wanted.length - 1);
        if (startingHere.includes(wanted)) this.matches.push({ block, row });
      }
      if (hadNone) this.move(0);
      if (performance.now() < pauseAt) continue;
      await sleep(0);
      if (!isWanted()) return;
      pauseAt = performance.now() + SLICE_MS;
    }
    this.isDone = true;
  }

  /** 1 is the next older match. It goes round at either end. */
  move(by: number): void {
    const { length } = this.matches;
    if (!length) return;
    this.index = (this.index + by + length) % length;
    this.transcript.reveal(this.matches[this.index]);
  }

  mark(row: string): string {
    const text = unstyled(row);
    return text.search(this.#pattern) < 0 ? row : text.replace(this.#pattern, inverse);
  }
}
