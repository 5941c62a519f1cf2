// An MCP server's tools, as text for a model.
import type { Tool } from "@modelcontextprotocol/client";
import { byteLength, clipChars, oneLine, plural } from "../../base/text.ts";
import { isObject } from "../../config/validate.ts";

const MAX_TYPES = 500;
/** Characters kept of a tool's description and of an argument's, from the fullest listing to the barest. */
const DETAIL = [[1000, 200], [200, 60], [80, 0], [0, 0]];

/** What a `$ref` into the tool's own schema points at, with the keywords beside it. */
function resolved(schema: unknown, root: unknown): Record<string, unknown> {
  if (!isObject(schema)) return {};
  const { $ref, allOf } = schema;
  // Draft 7 ignores a reference's siblings, so generators wrap one that has a description.
  if (Array.isArray(allOf) && allOf.length === 1) return { ...resolved(allOf[0], root), ...schema };
  if (typeof $ref !== "string" || !$ref.startsWith("#")) return schema;
  const keys = $ref.split("/").slice(1).map((key) => key.replaceAll("~1", "/").replaceAll("~0", "~"));
  const target = keys.reduce((outer, key) => Object(outer)[key], root);
  return { ...isObject(target) && target, ...schema };
}

/** Writes one tool's JSON Schema in the manner of a TypeScript type, which is shorter and which models read well. */
class Signature {
  /** References can make a small schema enormous. */
  #typesLeft = MAX_TYPES;

  constructor(private root: unknown) {}

  fields({ properties, required }: Record<string, unknown>, depth: number): string {
    return Object.entries(isObject(properties) ? properties : {}).map(([name, schema]) =>
      `${name}${Array.isArray(required) && required.includes(name) ? "" : "?"}: ${this.#type(schema, depth)}`
    ).join(", ");
  }

  #type(given: unknown, depth: number): string {
    const schema = resolved(given, this.root);
    const { type, items, properties } = schema;
    const plain = Array.isArray(type) ? type.join("|") : typeof type === "string" ? type : "any";
    const choices = "const" in schema ? [schema.const] : schema.enum;
    if (Array.isArray(choices)) return clipChars(choices.map((choice) => JSON.stringify(choice)).join("|"), 200);
    if (this.#typesLeft-- <= 0 || depth > 3) return plain;
    const branches = schema.anyOf ?? schema.oneOf;
    if (Array.isArray(branches)) return branches.map((branch) => this.#type(branch, depth + 1)).join("|");
    if (type === "array") return `[${this.#type(items, depth + 1)}]`;
    return isObject(properties) ? `{${this.fields(schema, depth + 1)}}` : plain;
  }
}

function describeTool({ name, description, inputSchema }: Tool, [toolChars, argumentChars]: number[]): string {
  const summary = toolChars && description ? ` - ${clipChars(oneLine(description), toolChars)}` : "";
  const input = resolved(inputSchema, inputSchema);
  const notes = Object.entries(argumentChars && isObject(input.properties) ? input.properties : {})
    .flatMap(([name, schema]) => {
      const { description } = resolved(schema, inputSchema);
      return typeof description === "string"
        ? [`\n    ${name}: ${clipChars(oneLine(description), argumentChars)}`]
        : [];
    });
  return `- ${name} {${new Signature(inputSchema).fields(input, 0)}}${summary}${notes.join("")}`;
}

/** Shortens descriptions until the list fits in `maxBytes`, so that one page shows every tool. */
export function describeTools(server: string, tools: Tool[], maxBytes: number): string {
  const head = `${server}: ${plural(tools.length, "tool")}`;
  const shortened = `${head}, shortened; /mcp tools ${server} <tool> shows one in full`;
  for (const [level, detail] of DETAIL.entries()) {
    const text = [level ? shortened : head, ...tools.map((tool) => describeTool(tool, detail))].join("\n");
    if (byteLength(text) <= maxBytes) return text;
  }
  return `${shortened}\n${tools.map(({ name }) => name).join(", ")}`;
}
