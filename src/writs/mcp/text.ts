// MCP tools and their results, as text for a model.
import type { CallToolResult, ContentBlock, Tool } from "@modelcontextprotocol/client";
import type { WritResult } from "../../agent/writ.ts";
import { type Image, MAX_ATTACHED_IMAGE_BYTES, sniffImage } from "../../base/images.ts";
import { byteLength, clipChars, formatBytes, oneLine, plural } from "../../base/text.ts";
import { isObject } from "../../config/validate.ts";

const MAX_IMAGES = 8;
/** Characters kept of a tool's description and of an argument's, from the fullest listing to the barest. */
const DETAIL = [[1000, 200], [200, 60], [80, 0], [0, 0]];

/** A JSON Schema in the manner of a TypeScript type, which is shorter and which models read well. */
function typeOf(schema: unknown, depth: number): string {
  if (!isObject(schema)) return "any";
  const { type, items, properties } = schema;
  const choices = "const" in schema ? [schema.const] : schema.enum;
  if (Array.isArray(choices)) return clipChars(choices.map((choice) => JSON.stringify(choice)).join("|"), 200);
  if (depth > 3) return typeof type === "string" ? type : "any";
  const branches = schema.anyOf ?? schema.oneOf;
  if (Array.isArray(branches)) return branches.map((branch) => typeOf(branch, depth + 1)).join("|");
  if (type === "array") return `[${typeOf(items, depth + 1)}]`;
  if (isObject(properties)) return `{${fieldsOf(schema, depth + 1)}}`;
  return Array.isArray(type) ? type.join("|") : typeof type === "string" ? type : "any";
}

function fieldsOf({ properties, required }: Record<string, unknown>, depth: number): string {
  return Object.entries(isObject(properties) ? properties : {}).map(([name, schema]) =>
    `${name}${Array.isArray(required) && required.includes(name) ? "" : "?"}: ${typeOf(schema, depth)}`
  ).join(", ");
}

function describeTool({ name, description, inputSchema }: Tool, [toolChars, argumentChars]: number[]): string {
  const summary = toolChars && description ? ` - ${clipChars(oneLine(description), toolChars)}` : "";
  const notes = Object.entries(inputSchema.properties ?? {}).flatMap(([name, schema]) =>
    argumentChars && isObject(schema) && typeof schema.description === "string"
      ? [`\n    ${name}: ${clipChars(oneLine(schema.description), argumentChars)}`]
      : []
  );
  return `- ${name} {${fieldsOf(inputSchema, 0)}}${summary}${notes.join("")}`;
}

/** Shortens descriptions until the list fits in `maxBytes`, since cutting the list would hide whole tools. */
export function describeTools(server: string, tools: Tool[], maxBytes: number): string {
  const head = `${server}: ${plural(tools.length, "tool")}`;
  const shortened = `${head}, shortened; /mcp tools ${server} <tool> shows one in full`;
  for (const [level, detail] of DETAIL.entries()) {
    const text = [level ? shortened : head, ...tools.map((tool) => describeTool(tool, detail))].join("\n");
    if (byteLength(text) <= maxBytes) return text;
  }
  return `${shortened}\n${tools.map(({ name }) => name).join(", ")}`;
}

/** The bytes decide the type: a provider refuses a whole request over one mislabelled picture. */
function attach(data: string, images: Image[]): string {
  const bytes = Uint8Array.fromBase64(data);
  const mediaType = sniffImage(bytes);
  if (!mediaType) return "[an image that is not PNG, JPEG, GIF or WebP was left out]";
  if (bytes.length > MAX_ATTACHED_IMAGE_BYTES) {
    return `[an image of ${formatBytes(bytes.length)} is too large to attach]`;
  }
  if (images.length === MAX_IMAGES) return `[an image was left out: at most ${MAX_IMAGES} are attached]`;
  images.push({ mediaType, data: bytes.toBase64() });
  return `[image attached: ${mediaType}]`;
}

function describeItem(item: ContentBlock, images: Image[]): string {
  switch (item.type) {
    case "text":
      return item.text;
    case "image":
      return attach(item.data, images);
    case "resource_link":
      return `[link: ${item.name} ${item.uri}]`;
    case "resource":
      return "text" in item.resource ? item.resource.text : `[binary resource left out: ${item.resource.uri}]`;
    default:
      return `[${item.type} left out]`;
  }
}

export function describeResult({ content, structuredContent, isError }: CallToolResult): WritResult {
  const images: Image[] = [];
  const text = content.map((item) => describeItem(item, images)).join("\n") || JSON.stringify(structuredContent);
  return { ok: !isError, body: isError ? `ERR: ${text ?? "the tool failed"}` : text ?? "OK: no output", images };
}
