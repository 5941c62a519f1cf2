// Text measured in terminal cells. Deep imports, since the library's index costs start-up time.
import { truncateToWidth, visibleWidth, wrapTextWithAnsi } from "@earendil-works/pi-tui/dist/utils.js";
import { stripControls } from "../../base/controls.ts";

export const widthOf: (text: string) => number = visibleWidth;

export const expandTabs = (text: string): string => text.replaceAll("\t", "    ");

/** Untrusted text, ready to be styled and measured. */
export const clean = (text: string): string => expandTabs(stripControls(text));

/** Terminals disagree on the width of an emoji with a skin tone or a joiner, so in a row that must fit it loses them. */
export const withPlainEmoji = (text: string): string =>
  text.replace(/\p{Emoji_Modifier}|\ufe0f|\u200d\p{Extended_Pictographic}/gu, "");

export const clip = (text: string, width: number): string =>
  widthOf(text) <= width ? text : truncateToWidth(text, Math.max(0, width), "…");

export const pad = (text: string, width: number): string => text + " ".repeat(Math.max(0, width - widthOf(text)));

/** Wraps at words. The first row starts with `lead` and the others with `hang`, which must be as wide. */
export function wrap(text: string, width: number, lead = "", hang = " ".repeat(widthOf(lead))): string[] {
  return wrapTextWithAnsi(text, Math.max(2, width - widthOf(lead))).map((row, i) => (i ? hang : lead) + row);
}

/** One row with a text at each end. The left one gives way, down to `keep` cells. */
export function spread(left: string, right: string, width: number, keep: number): string {
  const end = clip(right, width - keep - 1);
  const room = width - widthOf(end);
  return pad(clip(left, end ? room - 1 : room), room) + end;
}

/** Aligned columns, the last of which wraps or is cut. Where it has too little room, it goes on rows of its own. */
export function table(rows: readonly string[][], width: number, overflow: "wrap" | "cut" = "wrap"): string[] {
  const widths = rows[0].slice(0, -1).map((_, i) => Math.max(...rows.map((row) => widthOf(row[i]))) + 2);
  const room = width - widths.reduce((sum, each) => sum + each, 0);
  const isAligned = room >= Math.min(24, Math.max(...rows.map((row) => widthOf(row.at(-1)!))));
  return rows.flatMap((row) => {
    const start = row.slice(0, -1);
    const last = overflow === "cut" ? clip(row.at(-1)!, isAligned ? room : width - 2) : row.at(-1)!;
    if (isAligned) return wrap(last, width, start.map((cell, i) => pad(cell, widths[i])).join(""));
    return [...wrap(start.join("  "), width), ...last ? wrap(last, width, "  ") : []];
  });
}
