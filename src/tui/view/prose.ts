import { Fences } from "../../agent/reply/fences.ts";
import { clipChars } from "../../base/text.ts";
import { clean, widthOf, wrap } from "../terminal/cells.ts";
import { COLOURS, dim, unstyled } from "../terminal/style.ts";
import { Block, countLines, type Transcript } from "../panes/transcript.ts";
import { renderMarkdown } from "./markdown.ts";

/** A part ends at the first paragraph break past the soft size, and in any case past the hard one. */
const SOFT_CHARS = 1000;
const HARD_CHARS = 8000;
const MAX_WRIT_LINE_CHARS = 100_000;
const PIECE = /[^\n]{0,2000}\n|[^\n]{1,2000}/gu;

interface Part {
  block: Block;
  source: string;
  /** It stops inside a code fence, which the next part opens again. */
  isCutInFence: boolean;
}

/** One streamed reply. It is kept in parts, so that new text costs the same however long the reply has grown. */
export class Prose {
  #text = "";
  /** Each writ line that is shown, and how much of the text came before it. */
  #writLines: { offset: number; line: string }[] = [];
  #blocks: Block[] = [];
  /** The part that new text joins. */
  #open?: Part;
  #fences = new Fences();
  #fenceLine = "";
  #line = "";
  #followsBlank = false;

  /** With a `lead`, the reply is a sub-agent's: dim, and indented by it. `heading` is the block that it follows. */
  constructor(private transcript: Transcript, private lead = "", private heading?: Block) {}

  push(delta: string): void {
    this.#text += delta;
    for (const piece of delta.match(PIECE) ?? []) {
      this.#partFor(piece).source += piece;
      this.#line += piece;
      if (piece.endsWith("\n")) this.#endLine();
    }
    this.#publish();
  }

  /** Shows a raw line of a writ after the text so far. */
  pushWritLine(line: string): void {
    const text = COLOURS.teal(clean(clipChars(line, MAX_WRIT_LINE_CHARS)));
    this.#writLines.push({ offset: this.#text.length, line });
    this.#open = undefined;
    this.#append(new Block((width) => wrap(text, width, this.lead, this.lead), countLines(text)));
  }

  /** Takes back the last `count` characters, and the writ lines that came with them. */
  discard(count: number): void {
    const kept = this.#text.slice(0, Math.max(0, this.#text.length - count));
    const writLines = this.#writLines.splice(0).filter(({ offset }) => offset < kept.length);
    for (const block of this.#blocks.splice(0).reverse()) this.transcript.remove(block);
    this.#text = this.#line = "";
    this.#open = undefined;
    this.#fences = new Fences();
    for (const { offset, line } of writLines) {
      this.push(kept.slice(this.#text.length, offset));
      this.pushWritLine(line);
    }
    this.push(kept.slice(this.#text.length));
  }

  #append(block: Block): void {
    this.#blocks.push(this.transcript.add(block, this.#blocks.at(-1) ?? this.heading));
  }

  #endLine(): void {
    const line = this.#line.slice(0, -1);
    if (!this.#fences.isOpen) this.#fenceLine = line.slice(0, 100);
    this.#fences.read(line);
    this.#followsBlank = !/\S/.test(line);
    this.#line = "";
  }

  #publish(): void {
    const part = this.#open;
    if (part) this.transcript.update(part.block, countLines(part.source.replace(/\n$/, "")));
  }

  #partFor(piece: string): Part {
    const last = this.#open;
    const isInFence = this.#fences.isOpen;
    const startsParagraph = !this.#line && this.#followsBlank && !isInFence && /^\S/.test(piece);
    const limit = startsParagraph ? SOFT_CHARS : this.#line ? 2 * HARD_CHARS : HARD_CHARS;
    if (last && last.source.length < limit) return last;
    if (last) last.isCutInFence = isInFence;
    this.#publish();

    const block = new Block((width) => {
      const rows = renderMarkdown(part.source, width - widthOf(this.lead))
        .slice(Number(isInFence), part.isCutInFence ? -1 : undefined);
      if (last && startsParagraph) rows.unshift("");
      return this.lead ? rows.map((row) => this.lead + dim(unstyled(row))) : rows;
    });
    const part: Part = { block, source: isInFence ? `${this.#fenceLine}\n` : "", isCutInFence: false };
    this.#append(block);
    return this.#open = part;
  }
}
