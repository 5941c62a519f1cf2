import { firstWord } from "../base/text.ts";

/** Like `firstWord`, where the word may be one of `names`, which can hold spaces, with or without quotes. */
export function firstName(text: string, names: readonly string[]): [name: string, rest: string] {
  const trimmed = text.trim();
  for (const name of names.toSorted((a, b) => b.length - a.length)) {
    const written = [name, `"${name}"`, `'${name}'`].find((form) => trimmed.startsWith(form));
    const rest = trimmed.slice(written?.length);
    if (written && !/^\S/.test(rest)) return [name, rest.trimStart()];
  }
  return firstWord(trimmed);
}
