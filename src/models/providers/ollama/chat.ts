// The request and the reply of Ollama's /api/chat.
import { errorInStream, unfinished } from "../../errors.ts";
import type { Ending, Message, ModelRequest, ReplySink, ToolCall } from "../../types.ts";
import { readLines } from "../wire.ts";

interface ChatLine {
  message?: {
    content?: string;
    thinking?: string;
    tool_calls?: { id?: string; function?: { name?: string; arguments?: unknown } }[];
  };
  done?: boolean;
  done_reason?: string;
  prompt_eval_count?: number;
  eval_count?: number;
  error?: string;
}

/** How Ollama says that it could not read the model's tool call, in a stream or with a 500. */
export const MALFORMED_CALL = /error parsing tool call|tool call parsing failed|XML syntax error/i;

function toParams({ role, content, images, calls = [], results = [], reasoning }: Message, before?: Message): object[] {
  const params: object[] = results.map(({ id, content }, i) => (
    { role: "tool", content, tool_name: before?.calls?.[i].name, tool_call_id: id }
  ));
  const tool_calls = calls.map(({ id, name, arguments: json }) => ({
    id,
    function: { name, arguments: JSON.parse(json) },
  }));
  if (!content && !calls.length) return params;
  return [...params, {
    role,
    content,
    thinking: reasoning?.data,
    images: images?.length ? images.map(({ data }) => data) : undefined,
    tool_calls: calls.length ? tool_calls : undefined,
  }];
}

export function toBody(request: ModelRequest, contextSize: number): object {
  const { model, system, tools, maxTokens, temperature, effort } = request;
  const messages = request.messages.flatMap((message, i, all) => toParams(message, all[i - 1]));
  const functions = tools.map(({ name, description, schema }) => (
    { type: "function", function: { name, description, parameters: schema } }
  ));
  return {
    model,
    stream: true,
    messages: system ? [{ role: "system", content: system }, ...messages] : messages,
    tools: functions.length ? functions : undefined,
    think: effort,
    options: { num_ctx: contextSize, num_predict: maxTokens, temperature },
  };
}

export async function readChat(response: Response, sink: ReplySink): Promise<Ending> {
  const calls: ToolCall[] = [];
  let stop = undefined as string | undefined;
  let isMalformed = false;
  let thoughts = "";
  await readLines<ChatLine>(response, sink, (line) => {
    if (line.error && !MALFORMED_CALL.test(line.error)) throw errorInStream(line.error);
    if (line.error) isMalformed = true;
    const { content, thinking, tool_calls } = line.message ?? {};
    thoughts += thinking ?? "";
    sink.reasoning(thinking ?? "");
    sink.text(content ?? "");
    for (const { id = "", function: { name = "", arguments: input } = {} } of tool_calls ?? []) {
      const json = typeof input === "string" ? input : JSON.stringify(input ?? {});
      calls.push({ id, name, arguments: json });
      sink.arguments(json);
    }
    if (!line.done) return;
    stop = line.done_reason ?? "stop";
    sink.usage({ input: line.prompt_eval_count ?? 0, output: line.eval_count ?? 0, cacheRead: 0, cacheWrite: 0 });
  });
  if (isMalformed) return { stop: "malformed_call", calls: [] };
  if (stop !== "stop" && stop !== "length") throw unfinished(stop);
  return { stop: stop === "stop" ? "complete" : "token_limit", calls, reasoning: thoughts || undefined };
}
