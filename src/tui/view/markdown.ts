import { Markdown, type MarkdownTheme } from "@earendil-works/pi-tui/dist/components/markdown.js";
import { setCapabilities } from "@earendil-works/pi-tui/dist/terminal-image.js";
import { clean, wrap } from "../terminal/cells.ts";
import { accent, bold, COLOURS, dim, italic, plain, struck, underline } from "../terminal/style.ts";
import { highlight } from "./highlight.ts";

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

const CODE_INDENT = 2;

/** The library has no style for a table's lines, which would outweigh its text. */
const dimTableLines = (row: string): string => /^[┌├└│]/.test(row) ? row.replace(/[┌┬┐├┼┤└┴┘│─]+/g, dim) : row;

/** Untrusted Markdown as rows. What the parser cannot take, such as quotes nested thousands deep, stays plain. */
export function renderMarkdown(source: string, width: number): string[] {
  const text = clean(source).trimEnd();
  if ((text.match(/(?<![\w*_~])[*_~]+[^\s*_~]/g)?.length ?? 0) > MAX_OPENING_MARKS) return wrap(text, width);
  let fences = 0;
  const codeBlockBorder = (fence: string): string => dim(fences++ % 2 ? "╰─" : `╭─ ${fence.slice(3)}`.trim());
  // The library would wrap a long line of code back to the margin, where it reads as prose.
  const highlightCode = (code: string, info?: string): string[] =>
    highlight(code, info).flatMap((line) => wrap(line, width - CODE_INDENT));
  try {
    const markdown = new Markdown(text, 0, 0, { ...THEME, codeBlockBorder, highlightCode });
    return markdown.render(Math.max(2, width)).map((row) => dimTableLines(row.trimEnd()));
  } catch {
    return wrap(text, width);
  }
}
