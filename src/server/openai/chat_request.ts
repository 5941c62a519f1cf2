import * as z from "zod";
import type { Call } from "../http/route.ts";
import {
  commonFields,
  contentOf,
  formatSchema,
  formatType,
  imageUrl,
  readMessages,
  type Said,
  schemaFor,
} from "./messages.ts";
import type { Asked } from "./run.ts";

const partSchema = z.discriminatedUnion("type", [
  z.object({ type: z.literal("text"), text: z.string() }),
  z.object({ type: z.literal("refusal"), refusal: z.string() }),
  z.object({ type: z.literal("image_url"), image_url: z.object({ url: imageUrl }) }),
], { error: "must be text or image_url" });

/** The agent's own settings decide the rest, so `tools`, `temperature` and the like are ignored. */
export const chatSchema = z.object({
  ...commonFields,
  messages: z.array(z.object({
    role: z.enum(["system", "developer", "user", "assistant", "tool", "function"]),
    content: contentOf(partSchema).optional(),
  })).min(1),
  response_format: z.object({ type: formatType, json_schema: z.object({ schema: formatSchema }).optional() })
    .optional(),
  stream_options: z.object({ include_usage: z.boolean().optional() }).optional(),
  n: z.literal(1, "must be 1: an agent gives one answer").optional(),
});

export type Chat = z.infer<typeof chatSchema>;

function toSaid({ role, content = "" }: Chat["messages"][number]): Said {
  if (typeof content === "string") return { role, texts: [content] };
  return {
    role,
    texts: content.flatMap((part) => part.type === "image_url" ? [] : part.type === "text" ? part.text : part.refusal),
    imageUrls: content.flatMap((part) => part.type === "image_url" ? part.image_url.url : []),
  };
}

export async function readChat(call: Call<Chat>): Promise<Asked> {
  const { messages, response_format: format } = await call.body();
  const sent = await call.json() as Chat;
  return {
    ...await readMessages(messages.map(toSaid), "messages", call.services),
    schema: schemaFor(format?.type, sent.response_format?.json_schema?.schema),
  };
}
