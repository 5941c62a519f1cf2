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

/** A word in which the shell finds nothing to run, redirect or substitute. */
const WORD = /(?:[\p{L}\p{N}_.,:/=+@%^~*?[\]-]|'[^']*'|"[^"$`\\]*")+/gu;
const QUOTED = /'[^']*'|"[^"]*"/g;

/** Whether a line is one plainly read-only command. Any doubt counts against it, which only costs a question. */
export function isReadOnly(command: string): boolean {
  if (/[^ ]/.test(command.replace(WORD, "")) || /\p{Cc}/u.test(command)) return false;
  const [program = "", ...words] = command.match(WORD) ?? [];
  if (HARMLESS.has(program)) return true;
  const guard = GUARDED.get(program);
  // A pattern could expand to a file that is named like an option.
  if (!guard || words.some((word) => /[*?[]/.test(word.replace(QUOTED, "")))) return false;
  const args = words.map((word) => ` ${word.replace(QUOTED, (quoted) => quoted.slice(1, -1))}`).join("");
  return (guard.wanted?.test(args) ?? true) && !guard.banned?.test(args);
}
