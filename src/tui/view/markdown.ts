import { Markdown, type MarkdownTheme } from "@earendil-works/pi-tui/dist/components/markdown.js";
import { setCapabilities } from "@earendil-works/pi-tui/dist/terminal-image.js";
import { clean, widthOf, wrap } from "../terminal/cells.ts";
import { accent, bold, COLOURS, dim, italic, plain, struck, underline } from "../terminal/style.ts";

// A link then shows its address, where a terminal hyperlink would let a model hide it.
setCapabilities({ images: null, trueColor: false, hyperlinks: false });

const THEME: Omit<MarkdownTheme, "codeBlockBorder"> = {
  heading: accent,
  link: accent,
  linkUrl: dim,
  code: COLOURS.teal,
  codeBlock: plain,
  quote: plain,
  quoteBorder: dim,
  hr: dim,
  listBullet: accent,
  bold,
  italic,
  strikethrough: struck,
  underline,
};

/** The parser's time grows with the square of the emphasis marks that are left open. */
const MAX_OPENING_MARKS = 300;

/**
 * Noncharacters that stand in while the library parses: for a dollar sign, which it would take for mathematics; for the
 * start of an HTML comment, which it would hide; and for a block of code.
 */
const [DOLLAR, COMMENT, CODE] = ["\ufdd0", "\ufdd1", "\ufdd2"];

const masked = (text: string): string =>
  text.replace(/[\ufdd0-\ufdd2]/g, "\ufffd").replaceAll("$", DOLLAR).replaceAll("<!--", `${COMMENT}!--`);
const unmasked = (text: string): string => text.replaceAll(DOLLAR, "$").replaceAll(COMMENT, "<");

export type Highlight = (code: string, info: string) => string[];

/** The library has no style for a table's lines, which would outweigh its text. */
const dimTableLines = (row: string): string => /^[┌├└│]/.test(row) ? row.replace(/[┌┬┐├┼┤└┴┘│─]+/g, dim) : row;

/** Untrusted Markdown as rows. What the parser cannot take, such as quotes nested thousands deep, stays plain. */
export function renderMarkdown(source: string, width: number, highlight: Highlight): string[] {
  const text = clean(source).trimEnd();
  if ((text.match(/(?<![\w*_~])[*_~]+[^\s*_~]/g)?.length ?? 0) > MAX_OPENING_MARKS) return wrap(text, width);
  let fences = 0;
  const codeBlockBorder = (fence: string): string => dim(fences++ % 2 ? "╰─" : `╭─ ${fence.slice(3)}`.trim());
  // The library would wrap a long line of code back to the margin, where it reads as prose. So it only places a mark,
  // and the code is wrapped here, behind whatever a list or a quotation has put before that.
  const blocks: string[][] = [];
  const highlightCode = (code: string, info = ""): string[] => [
    `${CODE}${blocks.push(highlight(unmasked(code), info)) - 1}`,
  ];
  const finish = (row: string): string[] => {
    const [lead, index] = row.split(CODE);
    if (index === undefined) return [dimTableLines(unmasked(row))];
    return blocks[parseInt(index)].flatMap((line) => wrap(line, width - widthOf(lead)).map((part) => lead + part));
  };
  try {
    const theme = { ...THEME, codeBlockBorder, highlightCode };
    const markdown = new Markdown(masked(text), 0, 0, theme, undefined, { renderLatex: false });
    return markdown.render(Math.max(2, width)).flatMap(finish).map((row) => row.trimEnd());
  } catch {
    return wrap(text, width);
  }
}
