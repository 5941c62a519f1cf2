import { UserError } from "../base/errors.ts";
import { lineAt } from "./decode.ts";

export interface Markdown {
  /** The YAML between the two `---` lines, on the same line numbers as in the file. */
  head?: string;
  body: string;
}

/** Splits Markdown whose line ends are LF. Blank lines may come before the front matter. */
export function splitFrontMatter(path: string, text: string): Markdown {
  const opening = text.match(/^\s*-{3,}[ \t]*(?=\n|$)/)?.[0];
  if (opening === undefined) return { body: text.trim() };
  const rest = text.slice(opening.length);
  const closing = rest.match(/^(?:-{3,}|\.{3})[ \t]*$/m);
  if (!closing) {
    throw new UserError(
      `${path}:${lineAt(text, opening.length)}: the front matter never ends; close it with a line ---`,
    );
  }
  return {
    head: opening.replace(/[^\n]+/g, "") + rest.slice(0, closing.index),
    body: rest.slice(closing.index! + closing[0].length).trim(),
  };
}
