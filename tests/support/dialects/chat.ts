import { type Dialect, event, faultInCalls, faultInPairs, holdsJsonObject, type Json } from "./dialect.ts";
import { pieces, textOf, USAGE } from "./dialect.ts";

const choice = (delta: object, finish_reason: string | null = null) =>
  event({ choices: [{ index: 0, delta, finish_reason }] });

export const THOUGHT_SIGNATURE = "dGhvdWdodA==";

export const chat: Dialect = {
  contentType: "text/event-stream",
  turns: ({ messages }) => messages.map(({ role, content }: Json) => ({ role, text: textOf(content) })),
  fault({ messages, tools }) {
    if (tools?.length === 0) return "'tools' must not be an empty array";
    let asked: string[] = [];
    let answered: string[] = [];
    for (const { role, content, tool_calls, tool_call_id } of [...messages, { content: "the end" }]) {
      if (role === "tool") {
        answered.push(tool_call_id);
        continue;
      }
      const fault = faultInPairs(asked, answered);
      if (fault) return fault;
      if (!content && !tool_calls?.length) return "a message needs content or tool_calls";
      [asked, answered] = [tool_calls?.map(({ id }: Json) => id) ?? [], []];
    }
    const calls = messages.flatMap(({ tool_calls = [] }: Json) => tool_calls);
    if (calls.some((call: Json) => !holdsJsonObject(call.function.arguments))) {
      return "tool call arguments are not JSON";
    }
    return faultInCalls(calls.map((call: Json) => ({ id: call.id, name: call.function.name })));
  },
  error: (message) => ({ error: { message } }),
  start: (_, { thinking }) => choice({ role: "assistant", reasoning_content: thinking }),
  delta: (content) => choice({ content }),
  end(_, { calls, isCutOff }) {
    const parts = calls.flatMap(({ id, name, json }, index) => [
      { index, id, type: "function", function: { name, arguments: "" } },
      ...pieces(json).map((piece) => ({ index, function: { arguments: piece } })),
    ]);
    return finish(parts, isCutOff ? "length" : calls.length ? "tool_calls" : "stop");
  },
};

function finish(parts: object[], reason: string) {
  const usage = { prompt_tokens: USAGE.input, completion_tokens: USAGE.output };
  return parts.map((part) => choice({ tool_calls: [part] })).join("") + choice({}, reason) +
    event({ choices: [], usage }) + "data: [DONE]\n\n";
}

/** Gemini sends each call whole and with no index, signs the first, and wants that signature back. */
export const gemini: Dialect = {
  ...chat,
  fault(body) {
    const turn = body.messages.slice(body.messages.findLastIndex(({ role }: Json) => role === "user"));
    const known = [THOUGHT_SIGNATURE, "skip_thought_signature_validator"];
    const isUnsigned = ({ tool_calls }: Json) =>
      tool_calls && !known.includes(tool_calls[0].extra_content?.google?.thought_signature);
    return chat.fault(body) || turn.some(isUnsigned) && "a function call is missing its thought_signature";
  },
  end(_, { calls, isCutOff }) {
    const signed = { extra_content: { google: { thought_signature: THOUGHT_SIGNATURE } } };
    const parts = calls.map(({ id, name, json }, i) => (
      { id, type: "function", function: { name, arguments: json }, ...(i === 0 && signed) }
    ));
    return finish(parts, isCutOff ? "length" : "stop");
  },
};
