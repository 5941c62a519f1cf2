import { readSimpleCommand } from "./simple_command.ts";

/** Programs that only read and print, whatever their arguments. */
const HARMLESS = new Set(
  ("basename cat cmp cut df diff dirname du echo egrep false fgrep grep head id ls md5sum nl pwd readlink realpath " +
    "sha256sum sleep stat tail true uname uptime wc which whoami").split(" "),
);

/** Programs that only read when their arguments, each after a space, have this form and lack that one. */
const GUARDED = new Map<string, { wanted?: RegExp; banned?: RegExp }>([
  ["git", {
    wanted: /^ (status|log|diff|show|blame|ls-files|rev-parse|describe|shortlog)( |$)|^ (branch|remote)( -[avr]+)*$/,
    banned: / --(ou|ext|textc)/,
  }],
  ["find", { banned: / -(exec|ok|delete|fprint|fls)/ }],
  ["rg", { banned: / --(pre|hostname-bin)/ }],
  ["date", { wanted: /^( -u)?( \+.*)?$/ }],
]);

/** Whether a line is one plainly read-only command. Any doubt counts against it, which only costs a question. */
export function isReadOnly(command: string): boolean {
  const { words: [program = "", ...words] = [], expands } = readSimpleCommand(command) ?? {};
  if (HARMLESS.has(program)) return true;
  const guard = GUARDED.get(program);
  // A pattern could expand to a file that is named like an option.
  if (!guard || expands) return false;
  const args = words.map((word) => ` ${word}`).join("");
  return (guard.wanted?.test(args) ?? true) && !guard.banned?.test(args);
}
