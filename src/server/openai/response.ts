// The answers of the Responses API. Each has one message, with one text.
import * as z from "zod";
import { epochSeconds } from "../../base/time.ts";
import type { Answer } from "./answer.ts";
import { openAiErrorBody, openAiErrorSchema } from "./errors.ts";

/** A message's id is this and its run's id. */
export const MESSAGE_PREFIX = "msg_";

const none = z.array(z.unknown());
const partSchema = z.object({ type: z.literal("output_text"), text: z.string(), annotations: none, logprobs: none });
const messageSchema = z.object({
  id: z.string(),
  type: z.literal("message"),
  role: z.literal("assistant"),
  status: z.enum(["in_progress", "completed", "incomplete"]),
  content: z.array(partSchema),
});

export const responseSchema = z.object({
  id: z.string(),
  object: z.literal("response"),
  created_at: z.int(),
  model: z.string(),
  status: z.enum(["in_progress", "completed", "incomplete", "failed"]),
  error: openAiErrorSchema.shape.error.nullable(),
  incomplete_details: z.object({ reason: z.literal("max_output_tokens") }).nullable(),
  instructions: z.string().nullable(),
  output: z.array(messageSchema),
  usage: z.object({
    input_tokens: z.int(),
    input_tokens_details: z.object({ cached_tokens: z.int(), cache_write_tokens: z.int() }),
    output_tokens: z.int(),
    output_tokens_details: z.object({ reasoning_tokens: z.int() }),
    total_tokens: z.int(),
  }).nullable(),
  store: z.literal(false),
  tools: none,
  tool_choice: z.literal("auto"),
  parallel_tool_calls: z.literal(false),
  temperature: z.null(),
  top_p: z.null(),
  metadata: z.object({}),
});

const event = z.object({ sequence_number: z.int() });
const inPart = event.extend({ item_id: z.string(), output_index: z.literal(0), content_index: z.literal(0) });

export const responseEventSchema = z.union([
  event.extend({
    type: z.literal([
      "response.created",
      "response.in_progress",
      "response.completed",
      "response.incomplete",
      "response.failed",
    ]),
    response: responseSchema,
  }),
  event.extend({
    type: z.literal(["response.output_item.added", "response.output_item.done"]),
    output_index: z.literal(0),
    item: messageSchema,
  }),
  inPart.extend({ type: z.literal(["response.content_part.added", "response.content_part.done"]), part: partSchema }),
  inPart.extend({ type: z.literal("response.output_text.delta"), delta: z.string(), logprobs: none }),
  inPart.extend({ type: z.literal("response.output_text.done"), text: z.string(), logprobs: none }),
  event.extend({ ...openAiErrorSchema.shape.error.shape, ...openAiErrorSchema.shape, type: z.literal("error") }),
]);

type Response = z.infer<typeof responseSchema>;
type Message = z.infer<typeof messageSchema>;
type Asked = { model: string; instructions?: string };

const partOf = (text: string): Message["content"][0] => ({ type: "output_text", text, annotations: [], logprobs: [] });

const messageOf = ({ requestId }: Answer, status: Message["status"], content: Message["content"]): Message => (
  { id: MESSAGE_PREFIX + requestId, type: "message", role: "assistant", status, content }
);

function begun({ requestId }: Answer, { model, instructions }: Asked): Response {
  return {
    id: `resp_${requestId}`,
    object: "response",
    created_at: epochSeconds(),
    model,
    status: "in_progress",
    error: null,
    incomplete_details: null,
    instructions: instructions ?? null,
    output: [],
    usage: null,
    store: false,
    tools: [],
    tool_choice: "auto",
    parallel_tool_calls: false,
    temperature: null,
    top_p: null,
    metadata: {},
  };
}

function ended(response: Response, answer: Answer, text: string): Response {
  const { failure, finishReason, tokens: { input, output, cacheRead, cacheWrite } } = answer;
  const isCutOff = !failure && finishReason === "length";
  const status = failure || isCutOff ? "incomplete" : "completed";
  return {
    ...response,
    status: failure ? "failed" : status,
    error: failure ? openAiErrorBody(failure).error : null,
    incomplete_details: isCutOff ? { reason: "max_output_tokens" } : null,
    output: [messageOf(answer, status, [partOf(text)])],
    usage: {
      input_tokens: input,
      input_tokens_details: { cached_tokens: cacheRead, cache_write_tokens: cacheWrite },
      output_tokens: output,
      output_tokens_details: { reasoning_tokens: 0 },
      total_tokens: input + output,
    },
  };
}

export const wholeResponse = (answer: Answer, asked: Asked): Response =>
  ended(begun(answer, asked), answer, answer.content);

export async function* responseFrames(
  answer: Answer,
  asked: Asked,
  texts: AsyncIterable<string>,
): AsyncIterator<string> {
  let count = 0;
  const frame = (type: z.infer<typeof responseEventSchema>["type"], fields: object): string =>
    `event: ${type}\ndata: ${JSON.stringify({ ...fields, type, sequence_number: count++ })}\n\n`;
  const opened = begun(answer, asked);
  const item = messageOf(answer, "in_progress", []);
  const at = { item_id: item.id, output_index: 0, content_index: 0 };

  yield frame("response.created", { response: opened }) + frame("response.in_progress", { response: opened }) +
    frame("response.output_item.added", { output_index: 0, item }) +
    frame("response.content_part.added", { ...at, part: partOf("") });
  let text = "";
  for await (const delta of texts) {
    text += delta;
    yield frame("response.output_text.delta", { ...at, delta, logprobs: [] });
  }
  const response = ended(opened, answer, text);
  const { error, status, output } = response;
  // OpenAI documents an error's fields at the top of the event, and sends them under `error`. Clients read either.
  if (error) return yield frame("error", { ...error, error }) + frame("response.failed", { response });
  yield frame("response.output_text.done", { ...at, text, logprobs: [] }) +
    frame("response.content_part.done", { ...at, part: partOf(text) }) +
    frame("response.output_item.done", { output_index: 0, item: output[0] }) +
    frame(`response.${status}`, { response });
}
