// Globs, matched without regular expressions: a backtracking one can be made to run for ever by `*a*a*a*a*b`.
import { UserError } from "../../../base/errors.ts";

const MAX_ALTERNATIVES = 64;
const STAR = Symbol("star");

/** What one item must be, or any number of items. */
type Part<T> = typeof STAR | ((item: T) => boolean);

/** Only the latest star is ever gone back to, so the time is at most the product of the two lengths. */
function matches<T>(parts: readonly Part<T>[], items: ArrayLike<T>): boolean {
  let [p, i, star, resume] = [0, 0, -1, 0];
  while (i < items.length) {
    const part = parts[p];
    if (part === STAR) {
      star = p++;
      resume = i;
    } else if (part?.(items[i])) {
      p++;
      i++;
    } else if (star >= 0) {
      p = star + 1;
      i = ++resume;
    } else return false;
  }
  while (parts[p] === STAR) p++;
  return p === parts.length;
}

/** For what is between the brackets of `[a-z]` or `[!0-9]`. */
function characterClass(body: string): (char: string) => boolean {
  const isNegated = /^[!^]/.test(body);
  const ranges = [...body.slice(Number(isNegated)).matchAll(/\\?(.)(?:-\\?(.))?/gs)];
  return (char) => ranges.some(([, low, high = low]) => char >= low && char <= high) !== isNegated;
}

function nameMatcher(glob: string): (name: string) => boolean {
  if (!/[*?[\\]/.test(glob)) return (name) => name === glob;
  const [, start, end] = /^([^*?[\\]*)\*([^*?[\\]*)$/.exec(glob) ?? [];
  if (start !== undefined) {
    return (name) => name.length >= glob.length - 1 && name.startsWith(start) && name.endsWith(end);
  }
  const parts = [...glob.matchAll(/\*+|\?|\[([!^]?.[^\]]{0,200})\]|\\?(.)/gs)].map(
    ([token, set, own]): Part<string> => {
      if (set) return characterClass(set);
      if (own) return (char) => char === own;
      return token === "?" ? () => true : STAR;
    },
  );
  return (name) => matches(parts, name);
}

export type PathMatcher = (names: readonly string[]) => boolean;

/** As in `.gitignore`: a glob with no slash matches a name at any depth, and `**` any number of folders. */
export function pathMatcher(glob: string, matcherOf = nameMatcher): PathMatcher {
  if (!glob.includes("/")) {
    const isMatch = matcherOf(glob);
    return (names) => isMatch(names[names.length - 1]);
  }
  const names = glob.replace(/\/\*\*$/, "/**/*").split("/").filter(Boolean);
  const parts = names.map((name) => name === "**" ? STAR : matcherOf(name));
  const last = parts.at(-1);
  return (path) => (last === STAR || !!last?.(path[path.length - 1])) && matches(parts, path);
}

function expandBraces(glob: string): string[] {
  const globs = [glob];
  for (let i = 0; i < globs.length;) {
    const found = /\{([^{}]*)\}/.exec(globs[i]);
    if (!found) i++;
    else {
      const [before, after] = [globs[i].slice(0, found.index), globs[i].slice(found.index + found[0].length)];
      globs.splice(i, 1, ...found[1].split(",").map((choice) => before + choice + after));
    }
    if (globs.length > MAX_ALTERNATIVES) throw new UserError(`a glob may have ${MAX_ALTERNATIVES} alternatives`);
  }
  return globs;
}

/** A glob that an agent wrote. It may have `{a,b}`, and a folder such as `[id]` also matches as it is spelled. */
export function globMatcher(glob: string): PathMatcher {
  const orItself = (part: string): (name: string) => boolean => {
    const isMatch = nameMatcher(part);
    return (name) => name === part || isMatch(name);
  };
  const matchers = expandBraces(glob).map((each) => pathMatcher(each, orItself));
  return (names) => matchers.some((isMatch) => isMatch(names));
}
