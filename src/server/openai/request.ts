import * as z from "zod";
import { UserError } from "../../base/errors.ts";
import type { Message } from "../../models/types.ts";
import type { RunSpec } from "../../runs/spec.ts";
import { type MessageInput, resolveMessage } from "../message.ts";
import type { Services } from "../services.ts";

/** A client sends the whole chat each time, so older pictures are left out rather than refused. */
const NEWEST_IMAGES = 20;
const DATA_URL = /^data:(image\/[\w.+-]{1,100});base64,(?=[A-Za-z0-9+/]+={0,2}$)/;

const imageUrl = z.string().refine(
  (url) => DATA_URL.test(url) || (url.length <= 8192 && /^https?:\/\//i.test(url)),
  "must be an http(s) address or data:image/<type>;base64,<data>",
);

const partSchema = z.discriminatedUnion("type", [
  z.object({ type: z.literal("text"), text: z.string() }),
  z.object({ type: z.literal("refusal"), refusal: z.string() }),
  z.object({ type: z.literal("image_url"), image_url: z.object({ url: imageUrl }) }),
], { error: "must be text or image_url" });

/** The agent's own settings decide the rest, so `tools`, `temperature` and the like are ignored. */
export const chatSchema = z.object({
  model: z.string().min(1).meta({ description: "An agent's id." }),
  messages: z.array(z.object({
    role: z.enum(["system", "developer", "user", "assistant", "tool", "function"]),
    content: z.union([z.string(), z.array(partSchema)], { error: "must be a string or an array of parts" }).optional(),
  })).min(1),
  stream: z.boolean().optional(),
  stream_options: z.object({ include_usage: z.boolean().optional() }).optional(),
  n: z.literal(1, "must be 1: an agent gives one answer").optional(),
  max_cost_usd: z.number().min(0).optional(),
});

export type Chat = z.infer<typeof chatSchema>;
type Part = z.infer<typeof partSchema>;

const partsOf = ({ content = "" }: Chat["messages"][number]): Part[] =>
  typeof content === "string" ? [{ type: "text", text: content }] : content;

function textOf(parts: Part[]): string {
  return parts.flatMap((part) => part.type === "image_url" ? [] : part.type === "text" ? part.text : part.refusal)
    .join("\n") || (parts.some(({ type }) => type === "image_url") ? "(image input)" : "");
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
export async function readChat(
  { messages }: Chat,
  services: Services,
): Promise<Pick<RunSpec, "message" | "images" | "history" | "instructions">> {
  const instructions: string[] = [];
  const history: Message[] = [];
  const pictures: { owner: Message; url: string }[] = [];
  for (const given of messages) {
    const parts = partsOf(given);
    const content = textOf(parts);
    if (!/\S/.test(content)) continue;
    if (given.role === "system" || given.role === "developer") {
      instructions.push(content);
      continue;
    }
    const owner: Message = { role: given.role === "assistant" ? "assistant" : "user", content };
    history.push(owner);
    for (const part of parts) {
      if (part.type === "image_url" && owner.role === "user") pictures.push({ owner, url: part.image_url.url });
    }
  }
  if (!history.some(({ role }) => role === "user")) {
    throw new UserError("messages must hold a user message with content");
  }
  await attachImages(pictures.slice(-NEWEST_IMAGES), services);
  // A chat that ends on the assistant is how front ends ask for more of a reply.
  const last = history.at(-1)!.role === "user" ? history.pop() : undefined;
  return {
    message: last?.content ?? "Continue.",
    images: last?.images,
    history,
    instructions: instructions.join("\n"),
  };
}
