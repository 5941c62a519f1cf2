import { createHash } from "node:crypto";
import { type Dialect, event, faultInCalls, faultInPairs, isJsonObject, type Json } from "./dialect.ts";
import { pieces, textOf, USAGE } from "./dialect.ts";

const blocksOf = (message: Json, type: string): Json[] =>
  Array.isArray(message?.content) ? message.content.filter((block: Json) => block.type === type) : [];

/** A thinking block is bound to its model and to all that came before it, apart from cache marks. */
function signatureAt({ model, system, tools, messages }: Json, position: number) {
  const before = [model, system, tools, messages.slice(0, position)];
  const json = JSON.stringify(before, (key, value) => key === "cache_control" ? undefined : value);
  return createHash("sha256").update(json).digest("base64");
}

function faultInMessage(body: Json, message: Json, i: number) {
  if (message.role !== (i % 2 ? "assistant" : "user")) return "roles must alternate";
  if (!message.content.length || blocksOf(message, "text").some(({ text }) => !text.trim())) {
    return "text content blocks must contain non-whitespace text";
  }
  if (blocksOf(message, "thinking").some(({ signature }) => signature !== signatureAt(body, i))) {
    return `messages.${i}.content.0: Invalid \`signature\` in \`thinking\` block`;
  }
  if (blocksOf(message, "tool_use").some(({ input }) => !isJsonObject(input))) return "tool_use.input is no object";
  const results = blocksOf(message, "tool_result");
  if (results.some((result, at) => message.content[at] !== result)) return "tool_result blocks must come first";
  if (results.some(({ is_error, content }) => is_error && !content)) return "a failed tool_result cannot be empty";
  const asked = blocksOf(body.messages[i - 1], "tool_use").map(({ id }) => id);
  return faultInPairs(asked, results.map(({ tool_use_id }) => tool_use_id));
}

const delta = (index: number, delta: object) => event({ type: "content_block_delta", index, delta });
const open = (index: number, content_block: object) => event({ type: "content_block_start", index, content_block });
const close = (index: number) => event({ type: "content_block_stop", index });

export const anthropic: Dialect = {
  contentType: "text/event-stream",
  turns: ({ system, messages }) => [
    { role: "system", text: textOf(system) },
    ...messages.flatMap((message: Json) => {
      const results = blocksOf(message, "tool_result").map(({ content }) => ({ role: "tool", text: textOf(content) }));
      const text = textOf(message.content);
      return results.length && !text ? results : [...results, { role: message.role, text }];
    }),
  ],
  fault(body) {
    const { max_tokens, messages, tools = [] } = body;
    if (!max_tokens) return "max_tokens: Field required";
    if (messages.at(-1).role !== "user") return "the conversation must end with a user message";
    if (tools.some((tool: Json) => tool.input_schema?.type !== "object")) return "tools: input_schema is no object";
    if (JSON.stringify(body).split('"cache_control":').length > 5) return "at most 4 blocks may have cache_control";
    return faultInCalls(messages.flatMap((message: Json) => blocksOf(message, "tool_use"))) ||
      messages.map((message: Json, i: number) => faultInMessage(body, message, i)).find(Boolean);
  },
  error: (message) => ({ type: "error", error: { type: "api_error", message } }),
  start(body, { thinking, hasText }) {
    const events = [
      event({ type: "message_start", message: { usage: { input_tokens: USAGE.input, output_tokens: 1 } } }),
    ];
    if (thinking !== undefined) {
      const signature = signatureAt(body, body.messages.length);
      events.push(open(0, { type: "thinking", thinking: "", signature: "" }));
      events.push(delta(0, { type: "thinking_delta", thinking }), delta(0, { type: "signature_delta", signature }));
      events.push(close(0));
    }
    if (hasText) events.push(open(Number(thinking !== undefined), { type: "text", text: "" }));
    return events.join("");
  },
  delta: (text, { thinking }) => delta(Number(thinking !== undefined), { type: "text_delta", text }),
  end(_, { thinking, hasText, calls, isCutOff }) {
    let index = Number(thinking !== undefined);
    const events = hasText ? [close(index++)] : [];
    for (const { id, name, json } of calls) {
      events.push(open(index, { type: "tool_use", id, name, input: {} }));
      events.push(...pieces(json).map((partial_json) => delta(index, { type: "input_json_delta", partial_json })));
      events.push(close(index++));
    }
    const stop_reason = isCutOff ? "max_tokens" : calls.length ? "tool_use" : "end_turn";
    events.push(event({ type: "message_delta", delta: { stop_reason }, usage: { output_tokens: USAGE.output } }));
    return events.join("") + event({ type: "message_stop" });
  },
};
