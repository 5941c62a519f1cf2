import { chat } from "./chat.ts";
import { type Dialect, isJsonObject, type Json, USAGE } from "./dialect.ts";

/** A model has the capability `tools` if its name says so, as `ollama/tools` does. */
export const hasTools = (model: string) => model.includes("tools");

const line = (message: object) => `${JSON.stringify({ message: { content: "", ...message }, done: false })}\n`;

export const ollama: Dialect = {
  contentType: "application/x-ndjson",
  turns: chat.turns,
  fault({ model, tools, messages }) {
    if (tools?.length && !hasTools(model)) return `${model} does not support tools`;
    const calls = messages.flatMap(({ tool_calls = [] }: Json) => tool_calls);
    return calls.some((call: Json) => !isJsonObject(call.function.arguments)) && "cannot unmarshal the arguments";
  },
  error: (error) => ({ error }),
  start: (_, { thinking }) => thinking ? line({ thinking }) : "",
  delta: (content) => line({ content }),
  end(_, { calls, isCutOff }) {
    const lines = calls.map(({ name, json }) =>
      line({ tool_calls: [{ function: { name, arguments: JSON.parse(json) } }] })
    );
    const counts = { prompt_eval_count: USAGE.input, eval_count: USAGE.output };
    return `${lines.join("")}${JSON.stringify({ done: true, done_reason: isCutOff ? "length" : "stop", ...counts })}\n`;
  },
};
