// The answers of Chat Completions.
import * as z from "zod";
import { epochSeconds } from "../../base/time.ts";
import type { Answer } from "./answer.ts";
import type { Chat } from "./chat_request.ts";
import { openAiErrorBody, openAiErrorSchema } from "./errors.ts";

const head = z.object({ id: z.string(), created: z.int(), model: z.string() });
const choice = z.object({ index: z.literal(0), logprobs: z.null() });
const finishReason = z.enum(["stop", "length"]);
const usageSchema = z.object({
  prompt_tokens: z.int(),
  completion_tokens: z.int(),
  total_tokens: z.int(),
  prompt_tokens_details: z.object({ cached_tokens: z.int() }),
});

export const completionSchema = head.extend({
  object: z.literal("chat.completion"),
  choices: z.array(choice.extend({
    message: z.object({ role: z.literal("assistant"), content: z.string(), refusal: z.null() }),
    finish_reason: finishReason,
  })),
  usage: usageSchema,
});

/** The data of a stream's events, but for the last, which is `[DONE]`. */
export const chunkSchema = z.union([
  head.extend({
    object: z.literal("chat.completion.chunk"),
    choices: z.array(choice.extend({
      delta: z.object({ role: z.literal("assistant").optional(), content: z.string().optional() }),
      finish_reason: finishReason.nullable(),
    })),
    usage: usageSchema.nullish(),
  }),
  openAiErrorSchema,
]);

const headOf = ({ requestId }: Answer, { model }: Chat): z.infer<typeof head> => (
  { id: `chatcmpl-${requestId}`, created: epochSeconds(), model }
);

function usageOf({ tokens: { input, output, cacheRead } }: Answer): z.infer<typeof usageSchema> {
  return {
    prompt_tokens: input,
    completion_tokens: output,
    total_tokens: input + output,
    prompt_tokens_details: { cached_tokens: cacheRead },
  };
}

const frame = (data: object): string => `data: ${JSON.stringify(data)}\n\n`;

export function wholeCompletion(answer: Answer, chat: Chat): z.infer<typeof completionSchema> {
  const { content, finishReason: finish_reason } = answer;
  return {
    ...headOf(answer, chat),
    object: "chat.completion",
    choices: [{ index: 0, message: { role: "assistant", content, refusal: null }, logprobs: null, finish_reason }],
    usage: usageOf(answer),
  };
}

export async function* completionFrames(
  answer: Answer,
  chat: Chat,
  texts: AsyncIterable<string>,
): AsyncIterator<string> {
  const withUsage = chat.stream_options?.include_usage;
  const head = { ...headOf(answer, chat), object: "chat.completion.chunk", ...(withUsage && { usage: null }) };
  const chunk = (delta: object, finish_reason: string | null = null): string =>
    frame({ ...head, choices: [{ index: 0, delta, logprobs: null, finish_reason }] });
  yield chunk({ role: "assistant", content: "" });
  for await (const content of texts) yield chunk({ content });
  const usage = withUsage ? frame({ ...head, choices: [], usage: usageOf(answer) }) : "";
  yield answer.failure ? frame(openAiErrorBody(answer.failure)) : chunk({}, answer.finishReason) + usage;
  yield "data: [DONE]\n\n";
}
