/** A word in which the shell finds nothing to run, redirect or substitute. */
const WORD = /(?:[\p{L}\p{N}_.,:/=+@%^~*?[\]-]|'[^']*'|"[^"$`\\]*")+/gu;
const QUOTED = /'[^']*'|"[^"]*"/g;
/** Far above any command that is worth matching. */
const MAX_COMMAND_CHARS = 10_000;

export interface SimpleCommand {
  /** As the program gets them, with their quotes removed. */
  words: string[];
  /** The shell may still turn a word into others, by a pattern or a `~`. */
  expands: boolean;
}

/** Reads one simple command: no pipe, list, redirection, substitution or second line. Any doubt counts against it. */
export function readSimpleCommand(command: string): SimpleCommand | undefined {
  if (command.length > MAX_COMMAND_CHARS || /\p{Cc}/u.test(command)) return undefined;
  const written = command.match(WORD);
  if (!written || /[^ ]/.test(command.replace(WORD, ""))) return undefined;
  return {
    words: written.map((word) => word.replace(QUOTED, (quoted) => quoted.slice(1, -1))),
    expands: written.some((word) => /[*?[]|(^|[=:])~/.test(word.replace(QUOTED, "_"))),
  };
}
