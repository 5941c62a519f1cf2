// The ways in which the lines after a writ can belong to it.
import { Fences } from "./fences.ts";

export interface BlockEnd {
  /** How many of the lines read are the body. With none and no terminator, there is no body. */
  lines: number;
  /** The line after them is the terminator. Any further lines are read anew, as the rest of the reply. */
  hasTerminator: boolean;
}

/** Reads the lines after one writ, until it knows where the writ ends. */
export interface Block {
  /** The terminator, such as `/endwrite`. */
  readonly end: string;
  /** `line` has its line end. `verb` is set if it would start a writ, and is `""` if it would cut the reply. */
  read(line: string, verb: string | undefined): BlockEnd | undefined;
  /** Where the block ends if the reply does first. Without one, it is unterminated. */
  readonly fallback?: BlockEnd;
  /** The writ runs even if its block is unterminated. */
  readonly isOptional?: boolean;
}

/** Every line up to the terminator. */
export function until(end: string): Block {
  let lines = 0;
  return { end, read: (line) => line.trimEnd() === end ? { lines, hasTerminator: true } : void lines++ };
}

/** Like `until`, but there is no block if the next line is blank or a writ. */
export function optionalUntil(end: string): Block {
  const block = until(end);
  let isFirst = true;
  return {
    end,
    isOptional: true,
    get fallback() {
      return isFirst ? { lines: 0, hasTerminator: false } : undefined;
    },
    read(line, verb) {
      if (isFirst && (verb !== undefined || !line.trim())) return this.fallback;
      isFirst = false;
      return block.read(line, verb);
    },
  };
}

/** Like `until`, but a terminator inside a code fence that the body opens and closes is content. */
export function fencedUntil(end: string): Block {
  const fences = new Fences();
  let lines = 0;
  let fallback: BlockEnd | undefined;
  return {
    end,
    get fallback() {
      return fallback;
    },
    read(line) {
      if (line.trimEnd() === end) {
        if (!fences.isOpen) return { lines, hasTerminator: true };
        fallback ??= { lines, hasTerminator: true };
      }
      fences.read(line.replace(/\n$/, ""));
      if (!fences.isOpen) fallback = undefined;
      lines++;
    },
  };
}

/** To the terminator if it comes before the next writ of the same verb; else to the next writ or the reply's end. */
export function runningOn(ownVerb: string): Block {
  const end = `/end${ownVerb}`;
  const fences = new Fences();
  let lines = 0;
  let nextWrit: BlockEnd | undefined;
  return {
    end,
    get fallback() {
      return nextWrit ?? { lines, hasTerminator: false };
    },
    read(line, verb) {
      if (line.trimEnd() === end) return { lines, hasTerminator: true };
      if (verb !== undefined && !fences.isOpen) {
        nextWrit ??= { lines, hasTerminator: false };
        if (verb === ownVerb) return nextWrit;
      }
      fences.read(line.replace(/\n$/, ""));
      lines++;
    },
  };
}
