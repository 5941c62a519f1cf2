// The text form of `/edit`'s changes.
import type { Block, BlockEnd } from "../../../agent/reply/blocks.ts";
import { UserError } from "../../../base/errors.ts";
import { clipChars } from "../../../base/text.ts";
import type { Edit } from "./edits.ts";

const END = "/endedit";
const OPENING = /^(<{5,}) ?SEARCH\s*$/;
const CLOSING = /^(>{5,}) ?REPLACE\s*$/;
const DIVIDER = /^(={5,})\s*$/;
const USUAL_WIDTH = 7;

export const EDIT_FORM = `/edit <path>\n<<<<<<< SEARCH\nold text\n=======\nnew text\n>>>>>>> REPLACE\n${END}`;

const widthOf = (marker: RegExp, line: string): number => marker.exec(line)?.[1].length ?? 0;

/** Models miscount the signs, but markers that were made longer on purpose are closed only by their like. */
const closes = (line: string, width: number): boolean =>
  widthOf(CLOSING, line) >= (width > USUAL_WIDTH + 1 ? width : 1);

/** Up to `/endedit`. One inside a change that is then closed is content. */
export function editBlock(): Block {
  let [lines, width] = [0, 0];
  let fallback: BlockEnd | undefined;
  return {
    end: END,
    get fallback() {
      return fallback;
    },
    read(line) {
      if (line.trimEnd() === END) {
        if (!width) return { lines, hasTerminator: true };
        fallback ??= { lines, hasTerminator: true };
      }
      if (!width) width = widthOf(OPENING, line);
      else if (closes(line, width)) [width, fallback] = [0, undefined];
      lines++;
    },
  };
}

function malformed(fault: string): UserError {
  return new UserError(`nothing was changed: ${fault}. The form is:\n${EDIT_FORM}`);
}

function toEdit(lines: string[], width: number): Edit {
  const dividersOf = (fits: (width: number) => boolean): number[] =>
    [...lines.keys()].filter((i) => fits(widthOf(DIVIDER, lines[i])));
  const exact = dividersOf((own) => own === width);
  const dividers = exact.length ? exact : dividersOf((own) => own > 0 && Math.abs(own - width) <= 2);
  if (!dividers.length) throw malformed("a change has no ======= line");
  if (dividers.length > 1 || lines.some((line) => widthOf(OPENING, line) === width)) {
    throw malformed(
      "a change holds a marker line twice. If that line is part of the text, write all three markers with 12 signs",
    );
  }
  const [old, replacement] = [lines.slice(0, dividers[0]), lines.slice(dividers[0] + 1)];
  return { old: old.join("\n"), new: replacement.join("\n"), ...(!replacement.length && { dropsLines: true }) };
}

export function parseEdits(body: string): Edit[] {
  const edits: Edit[] = [];
  let [width, lines] = [0, [] as string[]];
  for (const line of body.split(/\r?\n/)) {
    if (!width) {
      [width, lines] = [widthOf(OPENING, line), []];
      if (!width && !/^(```.*|\s*)$/.test(line)) throw malformed(`"${clipChars(line, 60)}" is outside any change`);
    } else if (closes(line, width)) {
      edits.push(toEdit(lines, width));
      width = 0;
    } else lines.push(line);
  }
  if (width) throw malformed("a change has no >>>>>>> REPLACE line");
  if (!edits.length) throw malformed("the block holds no change");
  return edits;
}

export function writeEdits(edits: readonly Edit[]): string {
  return edits.map((edit) => {
    let width = USUAL_WIDTH;
    for (const [signs] of `${edit.old}\n${edit.new}`.matchAll(/^([<=>])\1{4,}/gm)) {
      width = Math.max(width, signs.length + 5);
    }
    const replacement = edit.dropsLines ? "" : `${edit.new}\n`;
    const [opening, divider, closing] = ["<", "=", ">"].map((sign) => sign.repeat(width));
    return `${opening} SEARCH\n${edit.old}\n${divider}\n${replacement}${closing} REPLACE\n`;
  }).join("");
}
