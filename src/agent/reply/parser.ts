import { firstWord } from "../../base/text.ts";
import { Fences } from "./fences.ts";
import type { Block, Writ, WritCall } from "../writ.ts";

export type Grammar = ReadonlyMap<string, Pick<Writ, "block">>;

export interface ParsedReply {
  /** The text for the reader: no writs, bodies or reasoning. */
  prose: string;
  calls: WritCall[];
  /** The reply as the history keeps it: no reasoning, and nothing from a forged result on. */
  source: string;
}

export const THINK = "<think>";
const END_THINK = "</think>";
const FORGERY = "[TOOL RESULTS]";
const MARKS = [THINK, END_THINK, FORGERY];

/** What the current line is. It is `undecided`, and held back, only while it could still be a writ or a mark. */
type State = "undecided" | "prose" | "writ" | "body" | "reasoning" | "forged";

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
  #reply: ParsedReply = { prose: "", calls: [], source: "" };
  #released = "";
  #leadingSpace = "";
  /** The block being read, or the optional one that the next line may start. */
  #block?: Block & { call: WritCall; opening: string };

  constructor(private grammar: Grammar) {}

  /** True while the reply holds nothing but reasoning and white space. */
  get isBlank(): boolean {
    return !/\S/.test(this.#reply.source) && (this.#state === "reasoning" || !/\S/.test(this.#line));
  }

  /** While a block is being read, the line that opened it. */
  get openBlock(): string | undefined {
    return this.#state === "body" ? this.#block?.opening : undefined;
  }

  /** Takes the next chunk and returns the prose that can now be shown. */
  push(chunk: string): string {
    while (chunk && this.#state !== "forged") {
      chunk = this.#state === "reasoning" ? this.#skipReasoning(chunk) : this.#readLine(chunk);
    }
    return this.#takeReleased();
  }

  /** Ends the reply. `rest` is the prose that was still held back. */
  end(cutOff = false): ParsedReply & { rest: string } {
    if (this.#state === "undecided" && this.#line) this.#decide(true);
    const lastCall = this.#state === "writ" ? this.#reply.calls.length : -1;
    if (this.#state === "writ" || this.#state === "body") this.#endLine();
    if (cutOff && lastCall >= 0) this.#reply.calls[lastCall].cutOff = true;
    if (this.#state === "body" && this.#block) this.#block.call.unterminated = this.#block.end;
    return { ...this.#reply, prose: this.#reply.prose.trimEnd(), rest: this.#takeReleased() };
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
    if (end) this.#endLine();
    return rest;
  }

  /** Settles what the line is, if its start says so. After a mark, returns the text that must be read anew. */
  #decide(isWhole: boolean): string | undefined {
    const line = this.#line;
    if (!this.#fences.isOpen) {
      const start = line.replace(/^ {1,3}/, "");
      const mark = MARKS.find((mark) => start.startsWith(mark));
      if (mark) return this.#enter(mark, start.slice(mark.length));
      const [, verb, after] = /^\/(\S*)(\s?)/.exec(line) ?? [];
      if (verb !== undefined && (after || isWhole) && this.grammar.has(verb)) {
        this.#state = "writ";
        return;
      }
      const mayBeWrit = verb !== undefined && !after && this.grammar.keys().some((known) => known.startsWith(verb));
      const mayBeBlank = this.#block && !/\S/.test(line);
      if (!isWhole && (mayBeWrit || mayBeBlank || MARKS.some((mark) => mark.startsWith(start)))) return;
    }
    if (this.#block && /\S/.test(line)) this.#state = "body";
    else {
      this.#block = undefined;
      this.#state = "prose";
      this.#show(line);
    }
  }

  #enter(mark: string, after: string): string {
    this.#line = "";
    this.#block = undefined;
    this.#state = mark === THINK ? "reasoning" : mark === FORGERY ? "forged" : "undecided";
    // Some chat templates open the reasoning themselves, so only its end shows: all before it was reasoning.
    if (mark === END_THINK) this.#reply = { prose: "", calls: [], source: "" };
    return after;
  }

  #skipReasoning(chunk: string): string {
    const text = this.#line + chunk;
    const end = text.indexOf(END_THINK);
    this.#line = end < 0 ? text.slice(1 - END_THINK.length) : "";
    if (end < 0) return "";
    this.#state = "undecided";
    return text.slice(end + END_THINK.length);
  }

  #endLine(): void {
    const line = this.#line;
    this.#line = "";
    if (this.#state === "prose") this.#fences.read(line.slice(0, -1));
    else {
      this.#reply.source += line;
      if (line) this.writLines.push(line);
    }

    if (this.#state === "writ") {
      const [verb, args] = firstWord(line.slice(1));
      const call: WritCall = { verb, args };
      const block = this.grammar.get(verb)?.block?.(args);
      this.#reply.calls.push(call);
      this.#block = block && { ...block, call, opening: line };
      this.#state = block && !block.optional ? "body" : "undecided";
    } else if (this.#state === "body" && line.trimEnd() !== this.#block!.end) {
      this.#block!.call.body = (this.#block!.call.body ?? "") + line;
    } else {
      if (this.#state === "body") this.#block!.call.body ??= "";
      this.#block = undefined;
      this.#state = "undecided";
    }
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
