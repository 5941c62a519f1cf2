// Reading the arguments of the server's writs. A refusal is thrown, and reaches the model as an ERR.
import { UserError } from "../../base/errors.ts";
import { byteLength, clipChars } from "../../base/text.ts";

/** A numeric id, with or without `#`; 0 if the text is anything else. */
export const idIn = (text: string): number => Number(/^#?(\d{1,15})$/.exec(text)?.[1] ?? 0);

/** The trimmed texts on either side of a colon at `index`, or with -1 the whole text and nothing. */
export function splitAt(text: string, index: number): [before: string, after: string] {
  return index < 0 ? [text, ""] : [text.slice(0, index).trim(), text.slice(index + 1).trim()];
}

export function fitting(name: string, text: string, maxBytes: number): string {
  if (byteLength(text) > maxBytes) throw new UserError(`the ${name} must be at most ${maxBytes} bytes`);
  return text;
}

export function fittingChars(name: string, text: string, maxChars: number): string {
  if (clipChars(text, maxChars) !== text) throw new UserError(`the ${name} must be at most ${maxChars} characters`);
  return text;
}
