// An MCP tool's result, as text and pictures for a model.
import type { CallToolResult, ContentBlock } from "@modelcontextprotocol/client";
import type { WritResult } from "../../agent/writ.ts";
import { type Image, MAX_ATTACHED_IMAGE_BYTES, sniffImage } from "../../base/images.ts";
import { formatBytes } from "../../base/text.ts";
import { isObject } from "../../config/validate.ts";
import { bounded } from "../../integrations/outbound.ts";

const MAX_IMAGES = 8;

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

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** Most servers send their data twice, for older clients. Their SDKs wrap what is no object in one field. */
function repeats(structured: unknown, content: ContentBlock[]): boolean {
  const fields = isObject(structured) ? Object.values(structured) : [];
  const forms = [structured, ...fields.length === 1 ? fields : []].map((value) => JSON.stringify(value));
  const texts = content.flatMap((item) => item.type === "text" ? [item.text] : []);
  const values = texts.map(parsed);
  return [...texts, ...values, values, content].some((said) => forms.includes(JSON.stringify(said)));
}

export function describeResult({ content, structuredContent, isError }: CallToolResult): WritResult {
  const images: Image[] = [];
  const parts = content.map((item) => describeItem(item, images));
  if (structuredContent !== undefined && (!parts.length || !repeats(structuredContent, content))) {
    parts.push(JSON.stringify(structuredContent));
  }
  const text = bounded(parts.join("\n"));
  return { ok: !isError, body: isError ? `ERR: ${text || "the tool failed"}` : text || "OK: no output", images };
}
