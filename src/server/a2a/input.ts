import { type Message, type Part, Role } from "@a2a-js/sdk";
import { ContentTypeNotSupportedError, RequestMalformedError } from "@a2a-js/sdk/errors";
import * as z from "zod";
import { sniffImage } from "../../base/images.ts";
import { clipChars } from "../../base/text.ts";
import { decodeText } from "../../config/decode.ts";
import { check } from "../../config/validate.ts";
import { type MessageInput, messageSchema } from "../message.ts";

const MAX_ID_CHARS = 256;
/** Text and pictures under any of their names. The bytes of a file with no telling type decide for themselves. */
const READABLE = new RegExp(
  "^(text/|image/|$|application/([\\w.-]+\\+)?(x-)?" +
    "(json|jsonl|ndjson|xml|ya?ml|toml|csv|sql|graphql|javascript|typescript|python|sh|shellscript|octet-stream)\\b)",
  "i",
);

/** The SDK's reader of 0.3 passes values on unchecked, whatever their declared type. */
export function checkedId(value: unknown, name: string): string {
  if (typeof value === "string" && value && value.length <= MAX_ID_CHARS) return value.toWellFormed();
  throw new RequestMalformedError(`${name} must be a string of 1 to ${MAX_ID_CHARS} characters`);
}

export function checkHistoryLength(length: number | undefined): void {
  if (length === undefined || (Number.isInteger(length) && length >= 0)) return;
  throw new RequestMalformedError("historyLength must be a whole number of at least 0");
}

/** In seconds since 1970, rounded up. */
export function checkedTime(text: string, name: string): number {
  const isIso = z.union([z.iso.datetime({ offset: true, local: true }), z.iso.date()]).safeParse(text).success;
  if (!isIso) throw new RequestMalformedError(`${name} must be an ISO 8601 time, such as 2026-01-31T09:00:00Z`);
  return Math.ceil(Date.parse(text) / 1000);
}

function fromBytes(bytes: Uint8Array, filename: string): object | undefined {
  const media_type = sniffImage(bytes);
  if (media_type) return { type: "image", source: { type: "base64", media_type, data: bytes.toBase64() } };
  const { text, badLine } = decodeText(bytes);
  if (badLine || text.includes("\0") || text.startsWith("%PDF-")) return undefined;
  return { type: "text", text: filename ? `[file ${filename}]\n${text}` : text };
}

function read({ content, filename, mediaType }: Part): object | undefined {
  if (!content) throw new RequestMalformedError("each part must hold text, data or a file");
  if (content.$case === "data") return { type: "text", text: JSON.stringify(content.value) };
  if (!READABLE.test(mediaType ?? "")) return undefined;
  if (content.$case === "text") return { type: "text", text: content.value };
  if (content.$case === "raw") return fromBytes(content.value, filename);
  return /^(image\/|$)/.test(mediaType) ? { type: "image", source: { type: "url", url: content.value } } : undefined;
}

function fromPart(given: Part): object {
  const part = read(given);
  if (part) return part;
  const kind = clipChars(String(given.mediaType), 100) || "this file";
  throw new ContentTypeNotSupportedError(`${kind} is not supported; send text or a picture, or a picture's address`);
}

/** An A2A message as the message of a run. Data and text files become text. */
export function toMessageInput({ role, parts }: Message): MessageInput {
  if (role !== Role.ROLE_USER) throw new RequestMalformedError("message.role must be the user's");
  const present = parts.filter(({ content }) => content?.$case !== "text" || content.value !== "");
  const result = check(messageSchema, present.map(fromPart), "message.parts");
  if (!result.ok) throw new RequestMalformedError(result.message.replace(/^\[/, "message.parts["));
  return result.value;
}
