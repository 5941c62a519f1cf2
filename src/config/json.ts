import { findNodeAtLocation, parse, type ParseError, parseTree, printParseErrorCode } from "jsonc-parser";
import type * as z from "zod";
import { UserError } from "../base/errors.ts";
import { lineAt } from "./decode.ts";
import { check, nestsTooDeep } from "./validate.ts";

const OPTIONS = { allowTrailingComma: true, allowEmptyContent: true };
const HINTS: [start: RegExp, hint: string][] = [
  [/^['“”‘’]/, '; use plain double quotes (")'],
  [/^```/, "; remove the Markdown fence"],
];

/** A JSON file that a person wrote. Errors name its line and never quote it, since it may hold a key. */
export class JsonFile {
  /** Comments and trailing commas are accepted, a null counts as absent, and an empty file is `{}`. */
  readonly value: unknown;

  constructor(readonly path: string, private text: string) {
    if (nestsTooDeep(text)) throw new UserError(`${path}: JSON is nested too deeply`);
    const errors: ParseError[] = [];
    this.value = parse(text, errors, OPTIONS) ?? {};
    if (!errors.length) return;
    const [{ error, offset }] = errors;
    const fault = printParseErrorCode(error).replace(/\B[A-Z]/g, " $&").toLowerCase();
    const hint = HINTS.find(([start]) => start.test(text.slice(offset, offset + 3)))?.[1] ?? "";
    throw new UserError(`${path}:${lineAt(text, offset)}: not valid JSON: ${fault}${hint}`);
  }

  /** `<file>:<line>` of a field, or of the nearest one around it that exists. */
  locate(field: readonly PropertyKey[]): string {
    const tree = parseTree(this.text, [], OPTIONS);
    for (let depth = field.length; tree && depth > 0; depth--) {
      const node = findNodeAtLocation(tree, field.slice(0, depth) as (string | number)[]);
      if (node) return `${this.path}:${lineAt(this.text, node.offset)}`;
    }
    return `${this.path}:1`;
  }

  validate<T>(schema: z.ZodType<T>): T {
    const result = check(schema, this.value, "the file");
    if (result.ok) return result.value;
    throw new UserError(`${this.locate(result.field)}: ${result.message}`);
  }
}
