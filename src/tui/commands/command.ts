import type { App } from "../app.ts";
import type { Pane } from "../panes/pane.ts";

export interface Context {
  app: App;
  pane: Pane;
  /** The pane's agent when the line was typed, which may be a while before it runs. */
  agentId: string;
  signal: AbortSignal;
  /** The plan files that are being executed, outermost first. */
  plans: readonly string[];
  /** Runs a line now, as if it were typed. */
  execute(line: string, plans: readonly string[]): Promise<unknown> | unknown;
}

export interface Command {
  /** The fixed words after the slash. */
  name: string;
  aliases?: string[];
  /** `<required>` and `[optional]` words, which `run` is given in order. */
  operands?: string;
  /** The last operand takes the rest of the input. */
  takesText?: true;
  effect: string;
  /** It uses the pane's history, so it waits for the turns before it. */
  waits?: true;
  /** Its line is not printed. */
  isQuiet?: true;
  /** A failure is thrown, and printed as `ERR: …`. */
  run(context: Context, ...operands: string[]): Promise<unknown> | unknown;
}
