import { firstWord } from "../../base/text.ts";
import type { Writ, WritText } from "../writ.ts";
import type { Block, BlockEnd } from "./blocks.ts";
import { Fences } from "./fences.ts";

export type Grammar = ReadonlyMap<string, Pick<Writ, "block">>;

/** One slash command out of a reply. */
export interface WritCall extends WritText {
  verb: string;
  /** The reply hit the token limit inside it, so it may be only a part. */
  cutOff?: true;
}

export interface ParsedReply {
  /** The text for the reader: no writs, bodies or reasoning. */
  prose: string;
  calls: WritCall[];
  /** The reply as the history keeps it: no reasoning, and nothing from a forged result on. */
  source: string;
  /** It held results that the model wrote itself. */
  isForged: boolean;
}

export const THINK = "<think>";
const END_THINK = "</think>";
const FORGERY = "[TOOL RESULTS]";
const MARKS = [THINK, END_THINK, FORGERY];
/** The first or last line of one result: `[/read a.txt]`, `[END READ]`. */
const FRAME = /^ {0,3}\[(?:\/(\w+)( .*)?|END ([A-Z0-9]+))\]\s*$/;
/** Each block that ends before the reply does has the rest read again, so their number is bounded. */
const MAX_REREADS = 100;

/** What the current line is. It is `undecided`, and held back, only while it could still be a writ or a mark. */
type State = "undecided" | "prose" | "writ" | "block" | "reasoning" | "forged";

interface OpenBlock {
  reader: Block;
  call: WritCall;
  opening: string;
  lines: string[];
  /** How many of `lines` are in `writLines`. */
  told: number;
}

/**
 * Splits a streamed reply into prose and writs, in time linear in its length. The result does not depend on how
 * the reply is cut into chunks.
 */
export class WritParser {
  /** Each finished line of a writ or of its block, as it was written. */
  readonly writLines: string[] = [];
  #state: State = "undecided";
  #line = "";
  #fences = new Fences();
  #reply = { prose: "", calls: [] as WritCall[], source: "" };
  #released = "";
  #reasoning = "";
  #leadingSpace = "";
  #block?: OpenBlock;

  constructor(private grammar: Grammar) {}

  /** True while the reply holds nothing but reasoning and white space. */
  get isBlank(): boolean {
    return !/\S/.test(this.#reply.source) && (this.#state === "reasoning" || !/\S/.test(this.#line));
  }

  /** True once the reply has been cut at results that the model wrote itself. */
  get isForged(): boolean {
    return this.#state === "forged";
  }

  /** While a block is being read, the line that opened it. */
  get openBlock(): string | undefined {
    return this.#block?.opening;
  }

  /** Takes the next chunk and returns the prose that can now be shown. */
  push(chunk: string): string {
    this.#read(chunk);
    return this.#takeReleased();
  }

  /** The text between `<think>` marks that has arrived since the last call. */
  takeReasoning(): string {
    const reasoning = this.#reasoning;
    this.#reasoning = "";
    return reasoning;
  }

  /** Ends the reply. `rest` is the prose that was still held back. */
  end(cutOff = false): ParsedReply & { rest: string } {
    for (let rereads = 0;; rereads++) {
      const unread = this.#endText(cutOff, rereads < MAX_REREADS);
      if (!unread) break;
      this.#read(unread);
    }
    const { prose, calls, source } = this.#reply;
    return { prose: prose.trimEnd(), calls, source, isForged: this.isForged, rest: this.#takeReleased() };
  }

  /** Finishes the last line and the open block. Returns the text that turns out to lie after them. */
  #endText(cutOff: boolean, mayReread: boolean): string {
    let unread = this.#state === "undecided" && this.#line ? this.#decide(true) ?? "" : "";
    if (unread) return unread;
    const isInWrit = this.#state === "writ";
    if (isInWrit || (this.#state === "block" && this.#line)) unread = this.#endLine();
    if (cutOff && isInWrit) this.#reply.calls.at(-1)!.cutOff = true;
    if (!this.#block) return unread;

    const { reader, call, lines } = this.#block;
    const { fallback } = reader;
    // A fence that the token limit left open might have closed, and its terminator have been content.
    if (fallback && mayReread && !(cutOff && fallback.hasTerminator)) {
      if (cutOff && fallback.lines && fallback.lines === lines.length) call.cutOff = true;
      return this.#endBlock(fallback);
    }
    call.unterminated = reader.end;
    return this.#endBlock({ lines: lines.length, hasTerminator: false });
  }

  #read(text: string): void {
    while (text && this.#state !== "forged") {
      text = this.#state === "reasoning" ? this.#readReasoning(text) : this.#readLine(text);
    }
  }

  /** Consumes `chunk` up to its first line end and returns what is left to read. */
  #readLine(chunk: string): string {
    const end = chunk.indexOf("\n") + 1;
    const piece = end ? chunk.slice(0, end) : chunk;
    const rest = chunk.slice(piece.length);
    this.#line += piece;
    if (this.#state === "prose") this.#show(piece);
    else if (this.#state === "undecided") {
      const unread = this.#decide(end > 0);
      if (unread !== undefined) return unread + rest;
    }
    return end ? this.#endLine() + rest : rest;
  }

  /** Settles what the line is, if its start says so. After a mark, returns the text that must be read anew. */
  #decide(isWhole: boolean): string | undefined {
    const line = this.#line;
    if (!this.#fences.isOpen) {
      const start = line.replace(/^ {1,3}/, "");
      const mark = MARKS.find((mark) => start.startsWith(mark));
      if (mark) return this.#enter(mark, start.slice(mark.length));
      if (isWhole && this.#isFrame(line)) return this.#enter(FORGERY, "");
      const [, verb, after] = /^\/(\S*)(\s?)/.exec(line) ?? [];
      if (verb !== undefined && (after || isWhole) && this.grammar.has(verb)) {
        this.#state = "writ";
        return;
      }
      const mayBeWrit = verb !== undefined && !after && this.grammar.keys().some((known) => known.startsWith(verb));
      const mayBeMark = /^\[(\/|END |EN?D?$)/.test(start) || MARKS.some((mark) => mark.startsWith(start));
      if (!isWhole && (mayBeWrit || mayBeMark)) return;
    }
    this.#state = "prose";
    this.#show(line);
  }

  /** A bare `[/list]` is also how BBCode closes a list, so it counts only after a writ. */
  #isFrame(line: string): boolean {
    const [, verb, args, ended] = FRAME.exec(line) ?? [];
    if (ended) return this.grammar.has(ended.toLowerCase()) && this.#mayForge(ended);
    return this.grammar.has(verb) && (args !== undefined || this.#reply.calls.length > 0);
  }

  #mayForge(ended: string): boolean {
    return this.#reply.calls.length > 0 || this.#reply.source.includes(`[/${ended.toLowerCase()}]`);
  }

  #enter(mark: string, after: string): string {
    this.#line = "";
    this.#state = mark === THINK ? "reasoning" : mark === FORGERY ? "forged" : "undecided";
    // Some chat templates open the reasoning themselves, so only its end shows: all before it was reasoning.
    if (mark === END_THINK) this.#reply = { prose: "", calls: [], source: "" };
    return after;
  }

  #readReasoning(chunk: string): string {
    const text = this.#line + chunk;
    const end = text.indexOf(END_THINK);
    this.#line = end < 0 ? text.slice(1 - END_THINK.length) : "";
    this.#reasoning += text.slice(0, end < 0 ? text.length - this.#line.length : end);
    if (end < 0) return "";
    this.#state = "undecided";
    return text.slice(end + END_THINK.length);
  }

  /** Returns the lines that a block has read and gives back. */
  #endLine(): string {
    const [line, state] = [this.#line, this.#state];
    this.#line = "";
    if (state === "block") return this.#readBlockLine(this.#block!, line);
    this.#state = "undecided";
    if (state === "prose") this.#fences.read(line.slice(0, -1));
    else this.#openWrit(line);
    return "";
  }

  #openWrit(line: string): void {
    const [verb, args] = firstWord(line.slice(1));
    const call: WritCall = { verb, args };
    const reader = this.grammar.get(verb)?.block?.(args);
    this.#reply.calls.push(call);
    this.#reply.source += line;
    this.writLines.push(line);
    if (!reader) return;
    this.#block = { reader, call, opening: line, lines: [], told: 0 };
    this.#state = "block";
  }

  #readBlockLine(block: OpenBlock, line: string): string {
    const [, verb] = /^\/(\S+)/.exec(line) ?? [];
    const cuts = this.#isFrame(line) || [FORGERY, END_THINK].some((mark) => line.trimStart().startsWith(mark));
    block.lines.push(line);
    const end = block.reader.read(line, this.grammar.has(verb) ? verb : cuts ? "" : undefined);
    if (end) return this.#endBlock(end);
    this.#tell(block, block.reader.fallback?.lines ?? block.lines.length);
    return "";
  }

  #tell(block: OpenBlock, upTo: number): void {
    while (block.told < upTo) this.writLines.push(block.lines[block.told++]);
  }

  #endBlock({ lines: count, hasTerminator }: BlockEnd): string {
    const block = this.#block!;
    const used = count + Number(hasTerminator);
    if (used) block.call.body = block.lines.slice(0, count).join("");
    this.#reply.source += block.lines.slice(0, used).join("");
    this.#tell(block, used);
    this.#block = undefined;
    this.#state = "undecided";
    return block.lines.slice(used).join("");
  }

  /** Releases prose. Blank lines before the first word are dropped; that line's own indent is kept. */
  #show(text: string): void {
    this.#reply.source += text;
    if (!this.#reply.prose) {
      const space = text.slice(0, text.length - text.trimStart().length);
      const lineStart = space.lastIndexOf("\n") + 1;
      if (lineStart) this.#leadingSpace = "";
      this.#leadingSpace += space.slice(lineStart);
      if (space === text) return;
      text = this.#leadingSpace + text.slice(space.length);
      this.#leadingSpace = "";
    }
    this.#reply.prose += text;
    this.#released += text;
  }

  #takeReleased(): string {
    const released = this.#released;
    this.#released = "";
    return released;
  }
}
