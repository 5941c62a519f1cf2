import type { OpenAI } from "openai";
import type { Message, ModelRequest, Provider } from "../../types.ts";
import { post } from "../http.ts";
import { type ChatReasoning, readChat } from "./chat_reply.ts";
import { dataUrl, openAiClient } from "./client.ts";

type Param = OpenAI.ChatCompletionMessageParam;

/** What Google documents for a call that Gemini did not make, and so never signed. */
const UNSIGNED = { google: { thought_signature: "skip_thought_signature_validator" } };

function fromAssistant({ content, calls = [], reasoning }: Message, isGemini: boolean): Param {
  const { text, extras = [] } = (reasoning?.data ?? {}) as ChatReasoning;
  const tool_calls = calls.map(({ id, name, arguments: json }, i) => {
    const extra_content = extras[i] ?? (isGemini && i === 0 ? UNSIGNED : undefined);
    return { id, type: "function" as const, function: { name, arguments: json }, extra_content };
  });
  return {
    role: "assistant",
    content: content || null,
    ...(calls.length > 0 && { tool_calls }),
    ...(text && { reasoning_content: text }),
  };
}

/** A tool's message cannot hold pictures, so they follow in the user's. */
function fromUser({ content, images = [], results = [] }: Message): Param[] {
  const params: Param[] = results.map(({ id, content }) => ({ role: "tool", tool_call_id: id, content }));
  const pictures = images.map((image) => ({ type: "image_url" as const, image_url: { url: dataUrl(image) } }));
  if (pictures.length) params.push({ role: "user", content: [...pictures, { type: "text", text: content }] });
  else if (content) params.push({ role: "user", content });
  return params;
}

function toBody(request: ModelRequest, service: string): OpenAI.ChatCompletionCreateParamsStreaming {
  const { model, system, tools, maxTokens, temperature, effort, without } = request;
  const messages = request.messages.flatMap((message) =>
    message.role === "user" ? fromUser(message) : fromAssistant(message, service === "gemini")
  );
  // Compatible services often ignore the newer name in silence; OpenAI's own reasoning models refuse the older.
  const hasNewerName = (service === "openai") !== without.includes("limit_name");
  const functions = tools.map(({ name, description, schema }) => (
    { type: "function" as const, function: { name, description, parameters: { ...schema } } }
  ));
  return {
    model,
    stream: true,
    stream_options: without.includes("stream_options") ? undefined : { include_usage: true },
    messages: system ? [{ role: "system", content: system }, ...messages] : messages,
    tools: functions.length ? functions : undefined,
    [hasNewerName ? "max_completion_tokens" : "max_tokens"]: maxTokens,
    temperature,
    reasoning_effort: effort,
  };
}

/** Chat Completions, at OpenAI itself or at any service that speaks it. */
export function chatProvider(service: string, baseURL: string, apiKey?: string): Provider {
  const client = openAiClient(service, baseURL, apiKey);
  return {
    async stream(request, sink, signal) {
      const response = await post(client, { path: "/chat/completions", body: toBody(request, service), signal });
      return readChat(response, sink);
    },
  };
}
