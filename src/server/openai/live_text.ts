export const RESTART = "\n\n[The reply broke off, and starts again.]\n\n";

/**
 * An agent's prose as a stream that can only grow, as OpenAI's does. Rounds are set apart by a blank line. When a
 * retry withdraws text that has been sent, the new attempt is held back for as long as it repeats that text, and
 * where it differs it follows `RESTART`.
 */
export class LiveText {
  /** The current round's prose as it now stands, and what the client has been given of it. */
  #round = "";
  #given = "";
  #hasGiven = false;
  #ready = "";

  add(delta: string): void {
    this.#round += delta;
  }

  withdraw(chars: number): void {
    this.#round = this.#round.slice(0, Math.max(0, this.#round.length - chars));
  }

  endRound(): void {
    this.#release(true);
    this.#round = this.#given = "";
  }

  /** What can be sent now. White space waits for the next word, so the text ends as a final reply does. */
  take(): string {
    this.#release(false);
    const ready = this.#ready;
    this.#ready = "";
    return ready;
  }

  #release(isWhole: boolean): void {
    const text = this.#round.trimEnd();
    if (text === this.#given || (!isWhole && this.#given.startsWith(text))) return;
    if (!this.#given && this.#hasGiven) this.#ready += "\n\n";
    this.#ready += text.startsWith(this.#given) ? text.slice(this.#given.length) : RESTART + text;
    this.#given = text;
    this.#hasGiven = true;
  }
}
