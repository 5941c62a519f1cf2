import * as z from "zod";
import { UserError } from "../../base/errors.ts";
import { clipChars, formatBytes, MB } from "../../base/text.ts";
import { fromLogged } from "../../runs/log/ending.ts";
import { RunEvents } from "../../store/runs/events.ts";
import { Requests } from "../../store/runs/requests.ts";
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
import { MESSAGE_PREFIX } from "./response.ts";
import type { Asked } from "./run.ts";

const MAX_REFERENCES = 1000;
const MAX_REFERENCED_CHARS = 16 * MB;
const SEND_IT_WHOLE = "send the whole chat in input (in the Vercel AI SDK, set store to false)";

const content = contentOf(z.discriminatedUnion("type", [
  z.object({ type: z.literal(["input_text", "output_text"]), text: z.string() }),
  z.object({ type: z.literal("refusal"), refusal: z.string() }),
  z.object({ type: z.literal("input_image"), image_url: imageUrl }),
], { error: "must be input_text, output_text or input_image" }));

const itemSchema = z.discriminatedUnion("type", [
  z.object({
    type: z.literal("message").optional(),
    role: z.enum(["system", "developer", "user", "assistant"]),
    content,
  }),
  z.object({ type: z.literal("function_call_output"), output: content }),
  z.object({ type: z.literal("item_reference"), id: z.string() }),
  // What another model thought or called, earlier in the chat. It is skipped.
  z.object({ type: z.literal(["reasoning", "function_call"]) }),
], { error: "must be message, function_call, function_call_output, reasoning or item_reference" });

const refused = (reason: string) => z.never(`is not supported: ${reason}`).optional();
const stateless = refused("this route is stateless, so send the whole chat in input");

/** The agent's own settings decide the rest, so `tools`, `temperature` and the like are ignored. */
export const responseRequestSchema = z.object({
  ...commonFields,
  previous_response_id: stateless,
  conversation: stateless,
  prompt: refused("no prompt is stored, so send instructions and input"),
  background: z.literal(false, "is not supported: for a run that outlives its client, use /v1/orchestrate").optional(),
  input: z.union([z.string(), z.array(itemSchema).min(1)], {
    error: ({ input }) => input === undefined ? "is required" : "must be a string or an array of items",
  }),
  instructions: z.string().optional(),
  text: z.object({ format: z.object({ type: formatType, schema: formatSchema }).optional() }).optional(),
});

export type ResponseRequest = z.infer<typeof responseRequestSchema>;
type Item = z.infer<typeof itemSchema>;

function toSaid(role: string, parts: z.infer<typeof content>): Said {
  if (typeof parts === "string") return { role, texts: [parts] };
  return {
    role,
    texts: parts.flatMap((part) => "text" in part ? part.text : "refusal" in part ? part.refusal : []),
    imageUrls: parts.flatMap((part) => "image_url" in part ? part.image_url : []),
  };
}

/** The Vercel AI SDK sends an earlier reply as its id alone. The reply is in the log of the run that gave it. */
async function replyOf({ store, services }: Call, id: string): Promise<string> {
  const run = id.startsWith(MESSAGE_PREFIX) && await store.of(Requests).get(id.slice(MESSAGE_PREFIX.length));
  const last = run && await new RunEvents(services.db).last(run.id);
  const event = last && fromLogged(last);
  if (event && event.type === "done") return event.content;
  throw new UserError(`the item "${clipChars(id, 100)}" is not kept here; ${SEND_IT_WHOLE}`);
}

async function readItems(call: Call, items: Item[]): Promise<Said[]> {
  const said: Said[] = [];
  let [references, chars] = [0, 0];
  for (const item of items) {
    if ("role" in item) said.push(toSaid(item.role, item.content));
    if (item.type === "function_call_output") said.push(toSaid("tool", item.output));
    if (item.type !== "item_reference") continue;
    const reply = await replyOf(call, item.id);
    if (++references > MAX_REFERENCES || (chars += reply.length) > MAX_REFERENCED_CHARS) {
      const limit = `${MAX_REFERENCES} items and ${formatBytes(MAX_REFERENCED_CHARS)}`;
      throw new UserError(`input may refer to at most ${limit}; leave out the oldest`);
    }
    said.push(toSaid("assistant", reply));
  }
  return said;
}

export async function readResponseRequest(call: Call<ResponseRequest>): Promise<Asked> {
  const { input, instructions = "", text } = await call.body();
  const sent = await call.json() as ResponseRequest;
  const said = typeof input === "string" ? [toSaid("user", input)] : await readItems(call, input);
  return {
    ...await readMessages([toSaid("system", instructions), ...said], "input", call.services),
    schema: schemaFor(text?.format?.type, sent.text?.format?.schema),
  };
}
