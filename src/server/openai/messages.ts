// What both of OpenAI's protocols send: the whole chat, and perhaps a format for the reply.
import * as z from "zod";
import { UserError } from "../../base/errors.ts";
import type { Message } from "../../models/types.ts";
import type { RunSpec } from "../../runs/spec.ts";
import { MAX_IMAGES, type MessageInput, resolveMessage } from "../message.ts";
import type { Services } from "../services.ts";

const DATA_URL = /^data:(image\/[\w.+-]{1,100});base64,(?=[A-Za-z0-9+/]+={0,2}$)/;

export const imageUrl = z.string().refine(
  (url) => DATA_URL.test(url) || (url.length <= 8192 && /^https?:\/\//i.test(url)),
  "must be an http(s) address or data:image/<type>;base64,<data>",
);

export const contentOf = <Part>(part: z.ZodType<Part>): z.ZodType<string | Part[]> =>
  z.union([z.string(), z.array(part)], { error: "must be a string or an array of parts" });

export const formatType = z.enum(["text", "json_object", "json_schema"]);
export const formatSchema = z.record(z.string(), z.unknown()).optional()
  .meta({ description: "A JSON Schema for the final reply." });

export const commonFields = {
  model: z.string().min(1).meta({ description: "An agent's id." }),
  stream: z.boolean().optional(),
  max_cost_usd: z.number().min(0).optional(),
};

/** A message in neither protocol's form. */
export interface Said {
  role: string;
  texts: string[];
  imageUrls?: string[];
}

/** The JSON Schema that a format asks for. `schema` must be as it was sent, since its own nulls mean something. */
export function schemaFor(type: z.infer<typeof formatType> | undefined, schema: unknown): unknown {
  if (type === "json_schema") return schema ?? {};
  return type === "json_object" ? { type: "object" } : undefined;
}

function asImagePart(url: string): Exclude<MessageInput, string>[number] {
  const [prefix, media_type] = DATA_URL.exec(url) ?? [];
  return {
    type: "image",
    source: prefix ? { type: "base64", media_type, data: url.slice(prefix.length) } : { type: "url", url },
  };
}

/** Fetches the pictures of all messages as if of one, so that one message's limits hold for the whole chat. */
async function attachImages(pictures: { owner: Message; url: string }[], services: Services): Promise<void> {
  try {
    const { images } = await resolveMessage(pictures.map(({ url }) => asImagePart(url)), services);
    for (const [i, { owner }] of pictures.entries()) (owner.images ??= []).push(images[i]);
  } catch (error) {
    throw error instanceof UserError ? new UserError(error.message.replace(/^message\S+/, "image_url:")) : error;
  }
}

/** A chat as a run: the last message, the history before it, and the system messages as instructions. */
export async function readMessages(
  messages: readonly Said[],
  field: string,
  services: Services,
): Promise<Pick<RunSpec, "message" | "images" | "history" | "instructions">> {
  const instructions: string[] = [];
  const history: Message[] = [];
  const pictures: { owner: Message; url: string }[] = [];
  for (const { role, texts, imageUrls = [] } of messages) {
    const content = texts.join("\n") || (imageUrls.length ? "(image input)" : "");
    if (!/\S/.test(content)) continue;
    if (role === "system" || role === "developer") {
      instructions.push(content);
      continue;
    }
    const owner: Message = { role: role === "assistant" ? "assistant" : "user", content };
    history.push(owner);
    if (owner.role === "user") { for (const url of imageUrls) pictures.push({ owner, url }); }
  }
  if (!history.some(({ role }) => role === "user")) {
    throw new UserError(`${field} must hold a user message with content`);
  }
  // A client sends the whole chat each time, so older pictures are left out rather than refused.
  await attachImages(pictures.slice(-MAX_IMAGES), services);
  // A chat that ends on the assistant is how front ends ask for more of a reply.
  const last = history.at(-1)!.role === "user" ? history.pop() : undefined;
  return {
    message: last?.content ?? "Continue.",
    images: last?.images,
    history,
    instructions: instructions.join("\n"),
  };
}
