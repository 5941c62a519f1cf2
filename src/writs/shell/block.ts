// Which of the lines after `/exec` belong to its command.
import type { Block, BlockEnd } from "../../agent/reply/blocks.ts";
import { ShellScanner } from "./scanner.ts";

const END = "/endexec";

/**
 * A bare `/exec` runs to `/endexec`. Any other takes the lines that a here-document or a backslash calls for, and
 * those after them too if an `/endexec` comes before the next writ. Inside a here-document, every line is content.
 */
export function commandBlock(args: string): Block {
  const scanner = new ShellScanner();
  scanner.read(args);
  const goesOn = (): boolean => scanner.isContinued || scanner.awaited !== undefined;
  let lines = 0;
  /** Where the command ends if no `/endexec` comes. */
  let whole: BlockEnd | undefined = args && !goesOn() ? { lines, hasTerminator: false } : undefined;
  /** An `/endexec` in a here-document, which ends the block after all if the document never ends. */
  let inDocument: BlockEnd | undefined;
  return {
    end: END,
    // `fromText` words the refusal, as it knows what was left unfinished.
    isOptional: true,
    get fallback() {
      return whole ?? inDocument;
    },
    read(line, verb) {
      const isEnd = line.trim() === END;
      if (!scanner.isInDocument) {
        if (isEnd) return { lines, hasTerminator: true };
        if (args && verb !== undefined) return whole ?? { lines, hasTerminator: false };
      } else if (isEnd) inDocument ??= { lines, hasTerminator: true };
      const isFence = !args && !scanner.isInDocument && line.startsWith("```");
      if (!isFence) scanner.read(line.replace(/\r?\n$/, ""));
      lines++;
      if (!scanner.isInDocument) inDocument = undefined;
      if (args && !goesOn() && !scanner.isNested) whole ??= { lines, hasTerminator: false };
    },
  };
}
