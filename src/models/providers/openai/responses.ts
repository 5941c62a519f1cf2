import type { OpenAI } from "openai";
import { errorInStream, unfinished } from "../../errors.ts";
import type { Ending, Message, ModelRequest, Provider, ReplySink, ToolCall } from "../../types.ts";
import { post } from "../http.ts";
import { inOrder, type Layout } from "../layout.ts";
import { readEvents } from "../wire.ts";
import { dataUrl, openAiClient, toUsage } from "./client.ts";

type InputItem = OpenAI.Responses.ResponseInputItem;
type OutputItem = OpenAI.Responses.ResponseOutputItem;

/** The API refuses a smaller `max_output_tokens`. */
const MIN_OUTPUT_TOKENS = 16;

function fromUser({ content, images = [], results = [] }: Message): InputItem[] {
  const items: InputItem[] = results.map(({ id, content }) => ({
    type: "function_call_output",
    call_id: id,
    output: content,
  }));
  const pictures = images.map((image) => ({ type: "input_image", image_url: dataUrl(image), detail: "auto" } as const));
  if (content) items.push({ role: "user", content: [...pictures, { type: "input_text", text: content }] });
  return items;
}

function fromAssistant(message: Message): InputItem[] {
  return inOrder<InputItem>(message, (message.reasoning?.data ?? []) as Layout, {
    text: (text, fields) =>
      fields
        ? {
          ...fields as OpenAI.Responses.ResponseOutputMessage,
          content: [{ type: "output_text", text, annotations: [] }],
        }
        : { role: "assistant", content: text },
    call: ({ id, name, arguments: json }, fields) => ({
      ...fields,
      type: "function_call",
      call_id: id,
      name,
      arguments: json,
    }),
  });
}

function toBody(request: ModelRequest): OpenAI.Responses.ResponseCreateParamsStreaming {
  const { model, system, messages, tools, maxTokens, temperature, effort, without } = request;
  // A strict schema could have no optional field.
  const functions = tools.map(({ name, description, schema }) => (
    { type: "function" as const, name, description, parameters: { ...schema }, strict: false }
  ));
  return {
    model,
    stream: true,
    store: false,
    include: without.includes("include") ? undefined : ["reasoning.encrypted_content"],
    instructions: system || undefined,
    input: messages.flatMap((message) => message.role === "user" ? fromUser(message) : fromAssistant(message)),
    tools: functions.length ? functions : undefined,
    max_output_tokens: Math.max(maxTokens, MIN_OUTPUT_TOKENS),
    temperature,
    reasoning: effort && { effort, summary: without.includes("summary") ? undefined : "auto" },
  };
}

/** What goes back with a reply: its encrypted reasoning, the ids that tie the other items to it, and their phases. */
function toLayout(items: OutputItem[]): Layout | undefined {
  const thoughts = items.filter((item) => item.type === "reasoning");
  const hasPhase = items.some((item) => item.type === "message" && item.phase);
  // Nothing is stored at OpenAI, so an item that is not sent whole cannot be found.
  if (thoughts.length ? thoughts.some((item) => !item.encrypted_content) : !hasPhase) return undefined;
  return items.flatMap((item): Layout => {
    if (item.type === "reasoning") return [{ kind: "reasoning", fields: item }];
    if (item.type === "function_call") return [{ kind: "call", fields: { id: item.id } }];
    return item.type === "message" ? [{ kind: "text", fields: { ...item, content: [] } }] : [];
  });
}

async function readResponse(response: Response, sink: ReplySink): Promise<Ending> {
  const items: OutputItem[] = [];
  /** A call that the token limit cuts off may never be reported as done. */
  let unfinishedCall = undefined as OutputItem | undefined;
  let last = undefined as OpenAI.Responses.Response | undefined;
  await readEvents<OpenAI.Responses.ResponseStreamEvent>(response, sink, (event) => {
    switch (event.type) {
      case "response.output_text.delta":
      case "response.refusal.delta":
        return sink.text(event.delta);
      case "response.reasoning_summary_text.delta":
      case "response.reasoning_text.delta":
        return sink.reasoning(event.delta);
      case "response.reasoning_summary_part.added":
        return sink.reasoning(event.summary_index > 0 ? "\n\n" : "");
      case "response.function_call_arguments.delta":
        return sink.arguments(event.delta);
      case "response.output_item.added":
        if (event.item.type === "function_call") unfinishedCall = event.item;
        if (event.item.type === "message" && items.some(({ type }) => type === "message")) sink.text("\n\n");
        return;
      case "response.output_item.done":
        if (event.item.type === "function_call") unfinishedCall = undefined;
        return void items.push(event.item);
      case "response.completed":
      case "response.incomplete":
      case "response.failed": {
        last = event.response;
        const { usage } = last;
        return usage
          ? sink.usage(toUsage(usage.input_tokens, usage.output_tokens, usage.input_tokens_details))
          : undefined;
      }
      case "error":
        throw errorInStream(event);
    }
  });

  if (last?.error) throw errorInStream(last.error);
  const reason = last?.incomplete_details?.reason;
  const isCutOff = reason === "max_output_tokens";
  if (!isCutOff && last?.status !== "completed") throw unfinished(reason ?? last?.status);
  const calls = [...items, ...(isCutOff && unfinishedCall ? [unfinishedCall] : [])]
    .filter((item) => item.type === "function_call")
    .map(({ call_id = "", name = "", arguments: json }): ToolCall => ({ id: call_id, name, arguments: json || "{}" }));
  return { stop: isCutOff ? "token_limit" : "complete", calls, reasoning: isCutOff ? undefined : toLayout(items) };
}

/** The Responses API, with nothing stored at the service. */
export function responsesProvider(service: string, baseURL: string, apiKey?: string): Provider {
  const client = openAiClient(service, baseURL, apiKey);
  return {
    async stream(request, sink, signal) {
      const response = await post(client, { path: "/responses", body: toBody(request), signal });
      return readResponse(response, sink);
    },
  };
}
