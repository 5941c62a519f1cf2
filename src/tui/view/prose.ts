import { Fences } from "../../agent/fences.ts";
import { widthOf } from "../terminal/cells.ts";
import { dim, unstyled } from "../terminal/style.ts";
import { Block, countLines, type Transcript } from "../transcript.ts";
import { renderMarkdown } from "./markdown.ts";

/** A part ends at the first paragraph break past the soft size, and in any case past the hard one. */
const SOFT_CHARS = 1000;
const HARD_CHARS = 8000;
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
  #parts: Part[] = [];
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

  /** Takes back the last `count` characters. */
  discard(count: number): void {
    const kept = this.#text.slice(0, Math.max(0, this.#text.length - count));
    for (const { block } of this.#parts.splice(0)) this.transcript.remove(block);
    this.#text = this.#line = "";
    this.#fences = new Fences();
    this.push(kept);
  }

  #endLine(): void {
    const line = this.#line.slice(0, -1);
    if (!this.#fences.isOpen) this.#fenceLine = line.slice(0, 100);
    this.#fences.read(line);
    this.#followsBlank = !/\S/.test(line);
    this.#line = "";
  }

  #publish(): void {
    const part = this.#parts.at(-1);
    if (part) this.transcript.update(part.block, countLines(part.source.replace(/\n$/, "")));
  }

  #partFor(piece: string): Part {
    const last = this.#parts.at(-1);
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
    this.transcript.add(block, last?.block ?? this.heading);
    this.#parts.push(part);
    return part;
  }
}
