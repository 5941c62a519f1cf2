import { type Message, type Part, Role } from "@a2a-js/sdk";
import { ContentTypeNotSupportedError, RequestMalformedError } from "@a2a-js/sdk/errors";
import { sniffImage } from "../../base/images.ts";
import { clipChars } from "../../base/text.ts";
import { decodeText } from "../../config/decode.ts";
import { check } from "../../config/validate.ts";
import { type MessageInput, messageSchema } from "../message.ts";

const MAX_ID_CHARS = 256;

/** The SDK's reader of 0.3 passes values on unchecked, whatever their declared type. */
export function checkedId(value: unknown, name: string): string {
  if (typeof value === "string" && value && value.length <= MAX_ID_CHARS) return value.toWellFormed();
  throw new RequestMalformedError(`${name} must be a string of 1 to ${MAX_ID_CHARS} characters`);
}

function fromBytes(bytes: Uint8Array, filename: string): object | undefined {
  const media_type = sniffImage(bytes);
  if (media_type) return { type: "image", source: { type: "base64", media_type, data: bytes.toBase64() } };
  const { text, badLine } = decodeText(bytes);
  if (badLine || text.includes("\0") || text.startsWith("%PDF-")) return undefined;
  return { type: "text", text: filename ? `[file ${filename}]\n${text}` : text };
}

function fromPart({ content, filename, mediaType }: Part): object {
  if (!content) throw new RequestMalformedError("each part must hold text, data or a file");
  if (content.$case === "text") return { type: "text", text: content.value };
  if (content.$case === "data") return { type: "text", text: JSON.stringify(content.value) };
  const part = content.$case === "raw"
    ? fromBytes(content.value, filename)
    : /^(image\/|$)/.test(mediaType) && { type: "image", source: { type: "url", url: content.value } };
  if (part) return part;
  const kind = clipChars(String(mediaType), 100) || "this file";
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
