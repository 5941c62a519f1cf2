import type { HLJSApi, LanguageFn } from "highlight.js";
import { accent, bad, bold, COLOURS, dim, good, plain, type Style } from "../terminal/style.ts";
import { GRAMMARS } from "./grammars.ts";

/** Some grammars take time that grows with the square of a line's length. */
const LONG_LINE = /^.{500}/m;

/** By the first word of the library's name for a token. */
const STYLES: Record<string, Style> = {
  keyword: COLOURS.purple,
  literal: COLOURS.orange,
  number: COLOURS.orange,
  string: COLOURS.green,
  regexp: COLOURS.green,
  comment: dim,
  meta: COLOURS.gold,
  title: accent,
  name: accent,
  section: bold,
  attr: COLOURS.teal,
  attribute: COLOURS.teal,
  variable: COLOURS.teal,
  type: COLOURS.teal,
  built_in: COLOURS.teal,
  subst: plain,
};
const ENTITIES: Record<string, string> = { "&lt;": "<", "&gt;": ">", "&quot;": '"', "&#x27;": "'", "&amp;": "&" };

export function diffLine(line: string): string {
  return (line.startsWith("+") ? good : line.startsWith("-") ? bad : /^(@@|\\)/.test(line) ? dim : plain)(line);
}

/** The library's HTML as styled lines, none of which leaves a style open. */
function styledLines(html: string): string[] {
  const open = [plain];
  const styled = html.replace(/<span class="(?:hljs-)?(\w*)[^>]*>|<\/span>|[^<\n]+/g, (part, name?: string) => {
    if (name !== undefined) open.push(Object.hasOwn(STYLES, name) ? STYLES[name] : open.at(-1)!);
    else if (part === "</span>") open.pop();
    else return open.at(-1)!(part.replace(/&[#\w]+;/g, (entity) => ENTITIES[entity]));
    return "";
  });
  return styled.split("\n");
}

/** Colours code with highlight.js. The library and each grammar load when a reply first needs them. */
export class Highlighter {
  #library?: HLJSApi;
  #loading = new Map<string, Promise<void>>();
  #ready = new Set<string>();

  /** Until its grammar has loaded, code is plain, and `onLoad` is then called. */
  highlight(code: string, info: string, onLoad: () => void): string[] {
    const label = info.split(" ")[0].toLowerCase();
    if (label === "diff" || label === "patch") return code.split("\n").map(diffLine);
    const names = Object.keys(GRAMMARS).find((names) => names.split(" ").includes(label));
    if (!names || LONG_LINE.test(code)) return code.split("\n");
    const [language] = names.split(" ");
    if (this.#ready.has(language)) return styledLines(this.#library!.highlight(code, { language }).value);
    if (!this.#loading.has(language)) this.#loading.set(language, this.#load(language, GRAMMARS[names]()));
    // Code whose grammar fails to load stays plain.
    this.#loading.get(language)!.then(onLoad, () => {});
    return code.split("\n");
  }

  async #load(language: string, loading: Promise<{ default: LanguageFn }>): Promise<void> {
    const [core, grammar] = await Promise.all([import("highlight.js/lib/core"), loading]);
    this.#library ??= core.default.newInstance();
    this.#library.registerLanguage(language, grammar.default);
    this.#ready.add(language);
  }
}
