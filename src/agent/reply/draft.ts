import { type Grammar, THINK, WritParser } from "./parser.ts";

/** One reply, put together from the parts that the token limit cuts it into. */
export class Draft {
  /** The finished parts, joined. */
  text = "";
  parser: WritParser;
  #part = "";
  /** A resumed part waits while it may be new reasoning or a block begun again, which must not be joined as they are. */
  #isHeld = false;

  constructor(private grammar: Grammar) {
    this.parser = new WritParser(grammar);
  }

  /** Returns the prose that can now be shown. */
  push(delta: string): string {
    this.#part += delta;
    if (!this.#isHeld) return this.parser.push(delta);
    if (this.parser.openBlock || THINK.startsWith(this.#part.trimStart().slice(0, THINK.length))) return "";
    this.#isHeld = false;
    return this.parser.push(this.#part);
  }

  /** Forgets the part that is arriving. */
  restartPart(): void {
    this.parser = new WritParser(this.grammar);
    this.parser.push(this.text);
    this.#part = "";
    this.#isHeld = this.text !== "";
  }

  /** Returns the prose that was held. */
  endPart(): string {
    let part = this.#part;
    let prose = "";
    if (this.#isHeld) {
      part = part.replace(/^\s*<think>[^]*?(<\/think>\n*|$)/, "");
      const opening = this.parser.openBlock;
      const again = opening ? `\n${part}`.indexOf(`\n${opening}`) : -1;
      if (again >= 0) {
        this.text = this.text.slice(0, this.text.lastIndexOf(opening!));
        this.restartPart();
        part = part.slice(again);
      }
      prose = this.parser.push(part);
    }
    this.text += part;
    this.#part = "";
    this.#isHeld = true;
    return prose;
  }
}
