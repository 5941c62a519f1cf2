import * as z from "zod";
import { within } from "../../base/async.ts";
import { epochSeconds } from "../../base/time.ts";
import type { EventStreams } from "../http/sse.ts";
import type { Answer } from "./answer.ts";
import { openAiErrorBody } from "./errors.ts";
import type { Chat } from "./request.ts";

/** A stream's headers wait this long for its first text, so that an early failure can still be an HTTP status. */
const HEADERS_WAIT_MS = 10_000;

export const completionSchema = z.object({
  id: z.string(),
  object: z.literal("chat.completion"),
  created: z.int(),
  model: z.string(),
  choices: z.array(z.object({
    index: z.literal(0),
    message: z.object({ role: z.literal("assistant"), content: z.string(), refusal: z.null() }),
    logprobs: z.null(),
    finish_reason: z.enum(["stop", "length"]),
  })),
  usage: z.object({
    prompt_tokens: z.int(),
    completion_tokens: z.int(),
    total_tokens: z.int(),
    prompt_tokens_details: z.object({ cached_tokens: z.int() }),
  }),
});

const headOf = ({ requestId }: Answer, { model }: Chat): { id: string; created: number; model: string } => (
  { id: `chatcmpl-${requestId}`, created: epochSeconds(), model }
);
const frame = (data: object): string => `data: ${JSON.stringify(data)}\n\n`;

export async function wholeCompletion(answer: Answer, chat: Chat): Promise<Response> {
  const head = headOf(answer, chat);
  while (!answer.isOver) await answer.read();
  const { failure, content, finishReason: finish_reason, usage } = answer;
  if (failure) throw failure;
  return Response.json(
    {
      ...head,
      object: "chat.completion",
      choices: [{ index: 0, message: { role: "assistant", content, refusal: null }, logprobs: null, finish_reason }],
      usage,
    } satisfies z.infer<typeof completionSchema>,
  );
}

async function firstText(answer: Answer): Promise<string> {
  let text = "";
  while (!text && !answer.isOver) text = await answer.read();
  return text;
}

async function* frames(answer: Answer, chat: Chat, opening: Promise<string>): AsyncGenerator<string, void> {
  const withUsage = chat.stream_options?.include_usage;
  const head = { ...headOf(answer, chat), object: "chat.completion.chunk", ...(withUsage && { usage: null }) };
  const chunk = (delta: object, finish_reason: string | null = null): string =>
    frame({ ...head, choices: [{ index: 0, delta, logprobs: null, finish_reason }] });
  try {
    yield chunk({ role: "assistant", content: "" });
    for (let content = await opening;; content = await answer.read()) {
      yield content && chunk({ content });
      if (answer.isOver) break;
    }
    if (answer.failure) yield frame(openAiErrorBody(answer.failure));
    else yield chunk({}, answer.finishReason) + (withUsage ? frame({ ...head, choices: [], usage: answer.usage }) : "");
    yield "data: [DONE]\n\n";
  } finally {
    await answer.leave();
  }
}

export async function streamedCompletion(answer: Answer, chat: Chat, streams: EventStreams): Promise<Response> {
  const opening = firstText(answer);
  await within(HEADERS_WAIT_MS, opening);
  if (answer.failure) throw answer.failure;
  return streams.respond(frames(answer, chat, opening), (text) => text);
}
