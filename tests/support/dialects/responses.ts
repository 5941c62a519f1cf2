import { chat } from "./chat.ts";
import { type Dialect, event, faultInCalls, faultInPairs, type Json, pieces, textOf, USAGE } from "./dialect.ts";

export const ENCRYPTED_REASONING = "c2VhbGVk";

const added = (item: object) => event({ type: "response.output_item.added", item });
const done = (item: object) => event({ type: "response.output_item.done", item });
const MESSAGE = { type: "message", id: "msg_1", role: "assistant", content: [] };

export const responses: Dialect = {
  contentType: "text/event-stream",
  turns: ({ instructions = "", input }) => [
    { role: "system", text: instructions },
    ...input.flatMap((item: Json, i: number) => {
      if (item.type === "function_call_output") return [{ role: "tool", text: textOf(item.output) }];
      if (item.role) return [{ role: item.role, text: textOf(item.content) }];
      const endsReply = item.type === "function_call" && input[i + 1]?.type === "function_call_output";
      const reply = input.slice(0, i).findLast((earlier: Json) => earlier.role || earlier.output);
      return endsReply && reply?.role !== "assistant" ? [{ role: "assistant", text: "" }] : [];
    }),
  ],
  fault({ input, store, tools = [] }) {
    const of = (type: string): Json[] => input.filter((item: Json) => item.type === type);
    if (tools.some(({ name }: Json) => !name)) return "Missing required parameter: 'tools[0].name'";
    if (store === false && of("reasoning").some((item) => item.encrypted_content !== ENCRYPTED_REASONING)) {
      return "the encrypted content of a reasoning item could not be verified";
    }
    if (input.some((item: Json, i: number) => item.type === "reasoning" && !input[i + 1]?.id)) {
      return "an item of type 'reasoning' was provided without its required following item";
    }
    const [asked, answered] = [of("function_call"), of("function_call_output")];
    return faultInCalls(asked.map(({ call_id, name }) => ({ id: call_id, name }))) ||
      faultInPairs(asked.map(({ call_id }) => call_id), answered.map(({ call_id }) => call_id));
  },
  error: chat.error,
  start(_, { thinking, hasText }) {
    const events = [event({ type: "response.created", response: { status: "in_progress", output: [] } })];
    if (thinking !== undefined) {
      const item = { type: "reasoning", id: "rs_1", summary: [] };
      const summary = [{ type: "summary_text", text: thinking }];
      events.push(added(item), event({ type: "response.reasoning_summary_text.delta", delta: thinking }));
      events.push(done({ ...item, summary, encrypted_content: ENCRYPTED_REASONING }));
    }
    return events.join("") + (hasText ? added(MESSAGE) : "");
  },
  delta: (delta) => event({ type: "response.output_text.delta", item_id: MESSAGE.id, delta }),
  end(_, { hasText, calls, isCutOff }) {
    const events = hasText ? [done(MESSAGE)] : [];
    for (const { id, name, json } of calls) {
      const item = { type: "function_call", id: `fc_${id}`, call_id: id, name, arguments: "" };
      const type = "response.function_call_arguments.delta";
      events.push(added(item), ...pieces(json).map((delta) => event({ type, item_id: item.id, delta })));
      events.push(done({ ...item, arguments: json }));
    }
    const status = isCutOff ? "incomplete" : "completed";
    const usage = { input_tokens: USAGE.input, output_tokens: USAGE.output };
    const incomplete_details = isCutOff ? { reason: "max_output_tokens" } : null;
    return events.join("") + event({ type: `response.${status}`, response: { status, usage, incomplete_details } });
  },
};
