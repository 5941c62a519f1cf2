// Most files lack some plain word that every match must hold, and the built-in engine finds words far quicker than RE2.
import type { Words } from "../files.ts";

/** An escape, a class, the start of a group, a repetition, or one character. */
const TOKEN =
  /\\[pPx]\{[^}]*\}|\\[pP].|\\x..|\\\d+|\\.|\[\^?\]?(?:\[:\^?\w+:\]|\\.|[^\]])*\]|\((?:\?(?::|P?<\w+>))?|\{\d+,?\d*\}|./gsu;
const MAX_WORD = 16;
const MAX_WORDS = 32;

const shortest = (words: string[]): number => Math.min(...words.map(({ length }) => length));

/** Reads alternatives up to a closing bracket. A match holds one of the words returned, of which `""` says nothing. */
function wordsOf(tokens: string[]): string[] {
  const all: string[] = [];
  let [best, run] = [[""], ""];
  const offer = (words: string[]): void => {
    if (shortest(words) > shortest(best) && words.length <= MAX_WORDS) best = words;
  };
  for (let token = tokens.shift(); token !== undefined && token !== ")"; token = tokens.shift()) {
    const group = token.startsWith("(") ? wordsOf(tokens) : undefined;
    const isOptional = /^[?*{]/.test(tokens[0] ?? "");
    const char = /^(?:\\([!-/:-@[-`{-~])|([\w ,;:'"<>=/@#%&!~-]))$/.exec(token)?.slice(1).join("");
    run = char && !isOptional ? (run + char).slice(0, MAX_WORD) : "";
    offer(group && !isOptional ? group : [run]);
    if (token !== "|") continue;
    all.push(...best);
    best = [""];
  }
  return [...all, ...best];
}

/** Words that are found wherever a valid RE2 pattern matches, if there are useful ones. */
export function requiredWords(source: string): Words | undefined {
  const rest = source.replace(/^\(\?i\)/, "");
  if (/\(\?[^:P<]|\\Q/.test(rest)) return undefined;
  const words = wordsOf([...rest.match(TOKEN) ?? []]);
  if (shortest(words) < 2 || words.length > MAX_WORDS) return undefined;
  const ignoresCase = rest !== source;
  const expression = new RegExp(words.map(RegExp.escape).join("|"), ignoresCase ? "iu" : "");
  return { list: words, ignoresCase, test: (text) => expression.test(text) };
}
