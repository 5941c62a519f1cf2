import { clean, table, wrap } from "../terminal/cells.ts";
import { plain, type Style } from "../terminal/style.ts";

const MAX_SCROLLBACK_LINES = 20_000;
/** A long line counts as several, so that scrollback is bounded in size as well. */
const CHARS_PER_LINE = 1000;
/** Longer text is cut into several blocks, so that only the part in view is ever wrapped. */
const PIECE = /(?:[^\n]{0,4000}\n){1,100}|[^\n]{1,4000}/gu;

export function countLines(text: string): number {
  return text.split("\n").reduce((sum, line) => sum + (Math.ceil(line.length / CHARS_PER_LINE) || 1), 0);
}

/** What a block is drawn for. */
export interface Look {
  width: number;
  /** Results, long diffs and reasoning are shown whole. */
  isUnfolded: boolean;
}

/** A piece of output. It keeps its source, and wraps it only when it is in view and the look is new. */
export class Block {
  #rows?: readonly string[];
  #look?: Look;

  constructor(private render: (width: number, isUnfolded: boolean) => readonly string[], public lines = 1) {}

  rows(look: Look): readonly string[] {
    if (!this.#rows || look !== this.#look) [this.#rows, this.#look] = [this.render(look.width, look.isUnfolded), look];
    return this.#rows;
  }

  /** The source has changed. */
  touch(): void {
    this.#rows = undefined;
  }
}

/** One row of a transcript. It is held by block, so that new output does not move it. */
export interface Place {
  block: Block;
  row: number;
}

export interface Viewport {
  rows: string[];
  /** How far the view is above the tail, and how many of those rows came after it left the tail. */
  above: number;
  fresh: number;
}

/** A pane's scrollback, and the reader's place in it. */
export class Transcript {
  #blocks: Block[] = [];
  #lines = 0;
  /** The bottom row of a view that is scrolled up. */
  #anchor?: Place;
  #seen = 0;
  #look: Look = { width: 80, isUnfolded: false };
  #height = 0;
  #lastGap?: Block;

  constructor(private onChange: () => void) {}

  get blocks(): readonly Block[] {
    return this.#blocks;
  }

  get look(): Look {
    return this.#look;
  }

  /** Adds a block at the end, or right after another. */
  add(block: Block, after?: Block): Block {
    const index = after ? this.#blocks.lastIndexOf(after) + 1 : 0;
    this.#blocks.splice(index || this.#blocks.length, 0, block);
    this.#grow(block.lines);
    return block;
  }

  /** Adds a block right before another, or at the end if that one has gone. */
  addBefore(block: Block, next: Block): Block {
    return this.add(block, this.#blocks[this.#blocks.lastIndexOf(next) - 1]);
  }

  clear(): void {
    for (const block of this.#blocks.splice(0)) block.lines = 0;
    this.#lines = 0;
    this.#lastGap = undefined;
    this.toTail();
    this.onChange();
  }

  toggleFolding(): void {
    this.#restyle({ ...this.#look, isUnfolded: !this.#look.isUnfolded });
  }

  /** Tells of a change to a block's source, which now has this many lines. */
  update(block: Block, lines: number): void {
    const growth = block.lines ? lines - block.lines : 0;
    block.lines += growth;
    block.touch();
    this.#grow(growth);
  }

  remove(block: Block): void {
    const index = this.#blocks.lastIndexOf(block);
    if (index >= 0) this.#drop(index);
    this.onChange();
  }

  /** Adds untrusted text. Every row of it starts with `lead`, if that is given. */
  print(text: string, style: Style = plain, lead = ""): void {
    for (const piece of `${clean(text)}\n`.match(PIECE)!.map((piece) => piece.replace(/\n$/, ""))) {
      this.add(new Block((width) => wrap(style(piece), width, lead, lead), countLines(piece)));
    }
  }

  /** Adds text that is already clean and styled. */
  printStyled(text: string, lead?: string, hang?: string): Block {
    return this.add(new Block((width) => wrap(text, width, lead, hang), countLines(text)));
  }

  printTable(rows: readonly string[][], overflow?: "cut"): void {
    this.add(new Block((width) => table(rows, width, overflow), rows.length));
  }

  /** A blank row, unless there is one already. */
  gap(): void {
    if (this.#blocks.at(-1) !== this.#lastGap) this.#lastGap = this.add(new Block(() => [""]));
  }

  /** Styled text with a gap above it, and none between it and what follows. */
  printHeading(text: string): void {
    this.gap();
    this.#lastGap = this.printStyled(text);
  }

  toTail(): void {
    this.#anchor = undefined;
    this.#seen = 0;
  }

  /** Moves the view by half of its height: -1 is up. */
  page(direction: -1 | 1): void {
    this.scroll(direction * Math.max(1, this.#height >> 1));
  }

  /** Moves the view down by this many rows, or up if it is negative. */
  scroll(rows: number): void {
    const before = this.#above();
    const above = this.#withinReach(before - rows);
    if (above <= 0) return this.toTail();
    // Scrolling down passes the rows that were seen before it reaches the new ones.
    this.#seen = Math.max(0, this.#seen + above - before);
    let index = this.#blocks.length;
    let row = -1 - above;
    while (row < 0) row += this.#blocks[--index].rows(this.#look).length;
    this.#anchor = { block: this.#blocks[index], row };
  }

  /** Brings a row to the middle of the view. */
  reveal(place: Place): void {
    if (!this.#blocks.includes(place.block)) return;
    this.#anchor = place;
    this.#seen = this.#above();
    this.page(1);
    this.onChange();
  }

  view(width: number, height: number): Viewport {
    if (width !== this.#look.width) this.#restyle({ ...this.#look, width });
    this.#height = height;
    const above = Math.max(0, this.#withinReach(this.#above()));
    let rows: string[] = [];
    for (let index = this.#blocks.length - 1, skip = above; index >= 0 && rows.length < height; index--) {
      const own = this.#blocks[index].rows(this.#look);
      const end = own.length - skip;
      if (end > 0) rows = own.slice(Math.max(0, end - (height - rows.length)), end).concat(rows);
      skip = Math.max(0, -end);
    }
    return { rows, above, fresh: Math.max(0, above - this.#seen) };
  }

  /** A distance from the tail, or less if the view would pass the top. It wraps no more blocks than it must. */
  #withinReach(above: number): number {
    let count = -this.#height;
    for (let i = this.#blocks.length - 1; i >= 0 && count < above; i--) {
      count += this.#blocks[i].rows(this.#look).length;
    }
    return Math.min(above, count);
  }

  #above(): number {
    if (!this.#anchor) return 0;
    const { block, row } = this.#anchor;
    const lengthOf = (each: Block): number => each.rows(this.#look).length;
    let above = Math.max(0, lengthOf(block) - 1 - row);
    for (let i = this.#blocks.length - 1; this.#blocks[i] !== block; i--) above += lengthOf(this.#blocks[i]);
    return above;
  }

  /** Keeps the reader's place, and the count of new rows, across a change of look. */
  #restyle(look: Look): void {
    const anchor = this.#anchor;
    const fresh = this.#above() - this.#seen;
    const share = anchor ? (anchor.row + 1) / (anchor.block.rows(this.#look).length || 1) : 0;
    this.#look = look;
    if (!anchor) return;
    this.#anchor = { ...anchor, row: Math.max(0, Math.round(share * anchor.block.rows(look).length) - 1) };
    this.#seen = Math.max(0, this.#above() - fresh);
  }

  #grow(lines: number): void {
    this.#lines += lines;
    while (this.#lines - this.#blocks[0]?.lines >= MAX_SCROLLBACK_LINES) this.#drop(0);
    this.onChange();
  }

  #drop(index: number): void {
    const [block] = this.#blocks.splice(index, 1);
    this.#lines -= block.lines;
    block.lines = 0;
    const next = this.#blocks[index];
    if (this.#anchor?.block === block) this.#anchor = next && { block: next, row: 0 };
  }
}
