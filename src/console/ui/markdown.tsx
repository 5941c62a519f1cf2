// Markdown becomes elements and text nodes, and never HTML, so nothing that a model writes can run or load anything.
import { Lexer, type MarkedToken, type Token, type Tokens } from "marked";
import { type ComponentChildren, h, type VNode } from "preact";
import { useMemo } from "preact/hooks";

/** Past these, text is shown plain: the parser's time grows faster than the length of a paragraph's marks. */
const MAX_CHARS = 200_000;
const MAX_MARKS_PER_BLOCK = 2000;

const ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', "#39": "'", nbsp: "\u00a0" };
const decode = (text: string): string => text.replace(/&(amp|lt|gt|quot|#39|nbsp);/g, (_, name) => ENTITIES[name]);

function table({ header, rows }: Tokens.Table): VNode {
  const cells = (tag: string, row: Tokens.TableCell[]): VNode =>
    h("tr", null, row.map(({ tokens, align }) => h(tag, { class: align === "right" ? "number" : "" }, all(tokens))));
  return (
    <table>
      <thead>{cells("th", header)}</thead>
      <tbody>{rows.map((row) => cells("td", row))}</tbody>
    </table>
  );
}

function one(token: MarkedToken): ComponentChildren {
  switch (token.type) {
    case "space":
    case "def":
      return null;
    case "text":
      return token.tokens ? all(token.tokens) : decode(token.text);
    case "escape":
      return token.text;
    case "paragraph":
      return <p>{all(token.tokens)}</p>;
    case "heading":
      return h(`h${Math.min(6, token.depth + 2)}`, null, all(token.tokens));
    case "strong":
    case "em":
    case "del":
    case "blockquote":
      return h(token.type, null, all(token.tokens));
    case "br":
    case "hr":
      return h(token.type, null);
    case "codespan":
      return <code>{token.text}</code>;
    case "code":
      return <pre>{token.text}</pre>;
    case "list":
      return h(token.ordered ? "ol" : "ul", { start: token.start === "" ? undefined : token.start }, all(token.items));
    case "list_item":
      return <li>{all(token.tokens)}</li>;
    case "checkbox":
      return token.checked ? "☑ " : "☐ ";
    case "table":
      return table(token);
    case "link":
      if (!/^(https?:\/\/|mailto:)/i.test(token.href) || !token.text) return token.raw;
      return <a href={token.href} title={token.href} target="_blank" rel="noopener noreferrer">{all(token.tokens)}</a>;
    case "html":
      return token.block ? <p class="plain">{token.raw.trim()}</p> : token.raw;
    default:
      return token.raw;
  }
}

const all = (tokens: Token[]): ComponentChildren[] => tokens.map((token) => one(token as MarkedToken));

const isTame = (text: string): boolean =>
  text.length <= MAX_CHARS &&
  text.split("\n\n").every((block) => block.split(/[*_[<>`~]/).length < MAX_MARKS_PER_BLOCK);

function parse(text: string): ComponentChildren {
  try {
    if (isTame(text)) return all(Lexer.lex(text, { gfm: true, breaks: true }));
  } catch { /* It is nested too deeply. */ }
  return <p class="plain">{text}</p>;
}

export function Markdown({ text }: { text: string }): VNode {
  return useMemo(() => <div class="markdown">{parse(text)}</div>, [text]);
}
