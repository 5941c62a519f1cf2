// Whether a command is one that a prefix such as `git log` allows.
import { isInside, nameOf, resolvePath } from "../../base/paths.ts";
import { readSimpleCommand } from "./simple_command.ts";

/** Long options that write files or start programs, in whichever program has them. */
const RISKY_LONG = (
  "output output-file output-dir output-directory output-document out out-dir out-file outdir outfile log-file " +
  "in-place write fix exec exec-path exec-batch ext-diff extcmd textconv show-signature pre hostname-bin pager paginate " +
  "open-files-in-pager editor upload-pack receive-pack script-shell shell node-options eval require import loader " +
  "config config-env template to-command use-compress-program compress-program checkpoint-action rsh rsh-command"
).split(" ");

/** The same for the options of one program. Single letters may come in a cluster. */
const RISKY_SHORT: [program: RegExp, option: RegExp][] = [
  [/^git$/, /^(-[a-zA-Z]*[oOx]|-c$|--help$)|%G/],
  [/^find$/, /^-(exec|ok|delete|fprint|fls)/],
  [/^(sort|tree|wget|gcc|cc|clang)$/, /^-[a-zA-Z]*[oO]/],
  [/^curl$/, /^(-[a-zA-Z]*[oODcK]|--(remote-name|dump-header|cookie-jar|trace))/],
  [/^(sed|perl|ruby)$/, /^-[a-zA-Z]*[ieEf]/],
  [/^(fd|fdfind)$/, /^-[a-zA-Z]*[xX]/],
  [/^(node|deno|bun|npx|npm|python[\d.]*|(ba|z|da)?sh)$/, /^(-[a-zA-Z]*[cepr]$|--(call|print)\b)/],
  [/^(tar|rsync)$/, /^-[a-zA-Z]*[IFe]/],
  [/^go$/, /^--?(exec|toolexec|vettool|o)\b/],
  [/^make$/, /^(-[a-zA-Z]*[fE]|\w+[:!?+]*=)/],
];

function isRisky(program: string, word: string): boolean {
  // Many programs take any unambiguous start of a long option.
  const [, long] = /^--([^=]{2,})/.exec(word) ?? [];
  if (long && RISKY_LONG.some((option) => option.startsWith(long))) return true;
  return RISKY_SHORT.some(([programs, option]) => programs.test(program) && option.test(word));
}

/** Follows links a part at a time, as the system does: `link/..` is the parent of the link's target. */
function leadsOutside(cwd: string, path: string): boolean {
  let place = path.startsWith("/") ? "/" : cwd;
  for (const part of path.split("/").filter(Boolean)) {
    place = resolvePath(place, part);
    try {
      place = Deno.realPathSync(place);
    } catch {
      if (isLink(place)) return true;
    }
  }
  return !isInside(cwd, place);
}

function isLink(path: string): boolean {
  try {
    return Deno.lstatSync(path).isSymlink;
  } catch {
    return false;
  }
}

/** What a program may take for a path in a word: all of it, an option's value, or an item of a list. */
function pathsIn(word: string): string[] {
  const letters = /^-[a-zA-Z0-9]+/.exec(word)?.[0].length ?? 0;
  const attached = Array.from({ length: Math.min(letters, 20) }, (_, i) => word.slice(i + 1));
  return [word, ...attached, ...word.replace(/\bhttps?:\/\//g, "").split(/[=:,@]/)];
}

/** `prefix` is the first words. What its author wrote there is not held against the command. */
export function matchesPrefix(command: string, prefix: readonly string[], cwd: string): boolean {
  const simple = readSimpleCommand(command);
  if (!simple || simple.expands || !prefix.length || prefix.some((word, i) => simple.words[i] !== word)) return false;
  return simple.words.slice(prefix.length).every((word) =>
    !isRisky(nameOf(prefix[0]), word) && !pathsIn(word).some((path) => leadsOutside(cwd, path))
  );
}

/** For an agent's `commands`. An entry that is no simple command allows nothing. */
export function matchesAny(command: string, entries: readonly string[] = [], cwd: string): boolean {
  return entries.some((entry) => matchesPrefix(command, readSimpleCommand(entry)?.words ?? [], cwd));
}
