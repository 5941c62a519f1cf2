import { clipChars } from "../../base/text.ts";
import { clean, widthOf, wrap } from "../terminal/cells.ts";
import { COLOURS, dim, unstyled } from "../terminal/style.ts";
import { Block, countLines, type Transcript } from "../panes/transcript.ts";
import type { Highlighter } from "./highlight.ts";
import { renderMarkdown } from "./markdown.ts";
import { Outline } from "./outline.ts";

/** A part ends at the first paragraph break past the soft size, and in any case past the hard one. */
const SOFT_CHARS = 1000;
const HARD_CHARS = 4000;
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
  #outline = new Outline();
  #line = "";

  /** With a `lead`, the reply is a sub-agent's: dim, and indented by it. `place` adds a block to the transcript. */
  constructor(
    private transcript: Transcript,
    private highlighter: Highlighter,
    private place: (block: Block) => Block,
    private lead = "",
  ) {}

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
    this.#outline = new Outline();
    for (const { offset, line } of writLines) {
      this.push(kept.slice(this.#text.length, offset));
      this.pushWritLine(line);
    }
    this.push(kept.slice(this.#text.length));
  }

  #append(block: Block): void {
    const last = this.#blocks.at(-1);
    this.#blocks.push(last ? this.transcript.add(block, last) : this.place(block));
  }

  #endLine(): void {
    this.#outline.read(this.#line.slice(0, -1));
    this.#line = "";
  }

  #publish(): void {
    const part = this.#open;
    if (part) this.transcript.update(part.block, countLines(part.source.replace(/\n$/, "")));
  }

  /** Colouring code anew at each frame would delay keys, so it waits until the code, or this part of it, has ended. */
  #isWritingCode(part: Part): boolean {
    return part === this.#open && !!this.#outline.fence && !/^\s*(```|~~~)/.test(this.#line);
  }

  #partFor(piece: string): Part {
    const last = this.#open;
    const { fence, tableHead, followsBlank, listItem } = this.#outline;
    const isAtMargin = !this.#line && /^\S/.test(piece);
    const startsParagraph = isAtMargin && followsBlank && !fence;
    // An indented line belongs to the item of a list above it, so a cut before one is a last resort.
    const isGoodCut = isAtMargin || (!this.#line && fence && !listItem);
    const limit = startsParagraph ? SOFT_CHARS : isGoodCut ? HARD_CHARS : (this.#line ? 4 : 3) * HARD_CHARS;
    if (last && last.source.length < limit) return last;
    if (last) last.isCutInFence = !!fence;
    this.#publish();

    const highlight = (code: string, info: string): string[] =>
      this.lead || this.#isWritingCode(part)
        ? code.split("\n")
        : this.highlighter.highlight(code, info, () => this.transcript.update(block, block.lines));
    const block = new Block((width) => {
      // A numbered list goes on from a stand-in for its last item.
      const before = !fence && listItem && /^\d+[.)] /.test(part.source) ? `${listItem} x\n` : "";
      const rows = renderMarkdown(before + part.source, width - widthOf(this.lead), highlight)
        .slice(fence || before ? 1 : 0, part.isCutInFence ? -1 : undefined);
      if (before && !rows[0]) rows.shift();
      if (last && startsParagraph) rows.unshift("");
      return this.lead ? rows.map((row) => this.lead + dim(unstyled(row))) : rows;
    });
    const part: Part = { block, source: fence || tableHead, isCutInFence: false };
    this.#append(block);
    return this.#open = part;
  }
}
