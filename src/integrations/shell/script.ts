// How a command is started, on this machine and in a sandbox alike.
import { UserError } from "../../base/errors.ts";
import { byteLength, formatBytes, KB } from "../../base/text.ts";

/** Linux allows one argument 128 KiB. */
const MAX_COMMAND_BYTES = 120 * KB;

/** Starts the output of a command that did not run because the shell could not parse all of it. */
export const UNPARSED = "The shell cannot parse the command:\n";

/**
 * POSIX sh that runs the command $1 with the shell $2, or else with bash or sh. A shell runs each line as soon as it
 * has read it, so the whole is parsed first. The space keeps a command from being taken for an option.
 */
export const RUN = `
[ -n "$2" ] || if command -v bash >/dev/null; then set -- "$1" bash; else set -- "$1" sh; fi
command -v "$2" >/dev/null || { echo "there is no shell $2; the user must correct ARBITER_SHELL"; exit 127; }
parse() { case $2 in *bash) "$2" -O extglob -n -c " $1" ;; *) "$2" -n -c " $1" ;; esac; }
parse "$@" >/dev/null 2>&1 || { printf %s '${UNPARSED}'; parse "$@"; exit 2; }
exec "$2" -c " $1"`;

/** Nobody is there to close an editor or a pager, or to type a password. */
export const UNATTENDED: Readonly<Record<string, string>> = {
  EDITOR: "true",
  VISUAL: "true",
  GIT_EDITOR: "true",
  GIT_SEQUENCE_EDITOR: "true",
  PAGER: "cat",
  GIT_PAGER: "cat",
  MANPAGER: "cat",
  GIT_TERMINAL_PROMPT: "0",
  GCM_INTERACTIVE: "never",
  SSH_ASKPASS: "",
  SSH_ASKPASS_REQUIRE: "never",
};

/** Throws a `UserError` for a command that no shell can be handed. */
export function checkCommand(command: string): void {
  if (command.includes("\0")) throw new UserError("a command cannot hold a NUL character");
  if (byteLength(command) > MAX_COMMAND_BYTES) {
    throw new UserError(`the command is over ${formatBytes(MAX_COMMAND_BYTES)}; /write it as a script and run that`);
  }
}
