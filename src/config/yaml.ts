import { type Document, isMap, isNode, isScalar, isSeq, Lexer, parseDocument, visit } from "yaml";
import { messageOf, UserError } from "../base/errors.ts";
import { formatBytes } from "../base/text.ts";
import { lineAt } from "./decode.ts";
import { MAX_CONFIG_BYTES } from "./files.ts";
import { MAX_JSON_DEPTH } from "./validate.ts";

const MAX_ALIASES = 100;
const MAX_TOKENS = 20_000;
/** The library's own check for repeated keys takes quadratic time. */
const OPTIONS = { merge: true, uniqueKeys: false, prettyErrors: false, logLevel: "error" } as const;

/** A top-level key with its value. The lines of a sample dialogue, which descriptions often hold, start none. */
const ENTRY = /^(?!(?:user|assistant|context|commentary|examples?):)(?=[\w-]+:(?:\s|$))/im;
/** Taking such a line for prose would lift a limit. */
const LIMIT_LINE = /\n[ \t]*[\w-]{0,20}(tools?|capabilit|approve|permission|readonly)[\w-]{0,20} ?:/i;
/** YAML would take the end of "Fixes issue #12" for a comment. */
const HASH_IN_PROSE = /^description: +[^\s"'|>#].* #\S/im;

/** People write prose after a key with no thought of YAML's marks. An entry that does not parse is read as text. */
function withProseQuoted(text: string): string {
  return text.split(ENTRY).map((entry) => {
    const [, key, prose] = entry.match(/^([\w-]+): +([^\s|>].*)$/s) ?? [];
    const isList = /^[[{]/.test(prose) && !/description|hint/i.test(key);
    if (!key || isList || LIMIT_LINE.test(prose) || prose.includes("\n---")) return entry;
    if (!HASH_IN_PROSE.test(entry) && !parseDocument(entry, OPTIONS).errors.length) return entry;
    const unquoted = prose.trim().replace(/^(["'])(.*)\1$/s, "$2");
    return `${key}: ${JSON.stringify(unquoted)}${entry.replace(/[^\n]+/g, "")}`;
  }).join("");
}

/** A YAML file that a person wrote. It is held to the size and depth of a JSON file, with its aliases filled in. */
export class YamlFile {
  /** An empty file is `{}`. */
  readonly value: unknown;
  #document: Document;

  constructor(readonly path: string, private text: string) {
    this.#checkTokens();
    this.#document = parseDocument(text, OPTIONS);
    if (this.#document.errors.length || HASH_IN_PROSE.test(text)) {
      this.text = withProseQuoted(text);
      this.#document = parseDocument(this.text, OPTIONS);
    }
    const [error] = this.#document.errors;
    if (error?.code === "MULTIPLE_DOCS") {
      this.#fail("the file must hold one YAML document; remove this ---", error.pos[0]);
    }
    if (error?.code === "RESOURCE_EXHAUSTION") this.#fail("YAML is nested too deeply");
    if (error) {
      this.#fail(`not valid YAML: ${error.message.replace(/^./, (first) => first.toLowerCase())}`, error.pos[0]);
    }
    this.#checkNodes();
    try {
      this.value = this.#document.toJS({ maxAliasCount: MAX_ALIASES }) ?? {};
    } catch (error) {
      this.#fail(`not valid YAML: ${messageOf(error)}`);
    }
    this.#checkExpansion();
  }

  /** `<file>:<line>` of a field, or of the nearest one around it that exists. */
  locate(field: readonly PropertyKey[]): string {
    let node: unknown = this.#document.contents;
    let offset = 0;
    for (const key of field) {
      const pair = isMap(node) ? node.items.find((item) => String(item.key) === key) : undefined;
      node = isSeq(node) ? node.items[key as number] : pair?.value;
      const start = pair?.key ?? node;
      if (isNode(start)) offset = start.range?.[0] ?? offset;
    }
    return `${this.path}:${lineAt(this.text, offset)}`;
  }

  #fail(reason: string, offset = 0): never {
    throw new UserError(`${this.path}:${lineAt(this.text, offset)}: ${reason}`);
  }

  /** The parser would take seconds over a megabyte of small parts. The lexer can stop early. */
  #checkTokens(): void {
    let [tokens, depth] = [0, 0];
    for (const token of new Lexer().lex(this.text)) {
      if (token === "[" || token === "{") depth++;
      if (token === "]" || token === "}") depth--;
      if (depth > MAX_JSON_DEPTH) this.#fail("YAML is nested too deeply");
      if (++tokens > MAX_TOKENS) this.#fail(`YAML may have at most ${MAX_TOKENS} keys, values, marks and line ends`);
    }
  }

  #checkNodes(): void {
    let aliases = 0;
    visit(this.#document, {
      Alias: (_, alias) => {
        const offset = alias.range?.[0];
        if (++aliases > MAX_ALIASES) this.#fail(`YAML may use at most ${MAX_ALIASES} aliases`, offset);
        if (!alias.resolve(this.#document)) this.#fail("a value that starts with * must be in quotes", offset);
      },
      Map: (_, { items }) => {
        const seen = new Set<unknown>();
        for (const key of items.map(({ key }) => key).filter(isScalar)) {
          if (seen.has(key.value)) this.#fail(`the key "${key}" is given twice; keep one`, key.range?.[0]);
          seen.add(key.value);
        }
      },
    });
  }

  #checkExpansion(): void {
    let room = MAX_CONFIG_BYTES;
    const walk = (value: unknown, depth: number): void => {
      room -= typeof value === "string" ? value.length || 1 : 1;
      if (room < 0) this.#fail(`its aliases expand to over ${formatBytes(MAX_CONFIG_BYTES)}`);
      if (typeof value !== "object" || !value) return;
      if (depth > MAX_JSON_DEPTH) this.#fail("YAML is nested too deeply");
      for (const item of Object.values(value)) walk(item, depth + 1);
    };
    walk(this.value, 1);
  }
}
