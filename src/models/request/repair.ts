import { isObject, nestsTooDeep } from "../../config/validate.ts";
import type { Message, ToolCall, ToolResult } from "../types.ts";

/** What every provider accepts. */
const CALL_ID = /^[\w-]{1,40}$/;
const NO_RESULT = "ERR: this call has no result, because its turn was interrupted. It may have taken effect";

const clean = (text: string): string => /\S/.test(text) ? text.toWellFormed() : "";
const joined = (...texts: string[]): string => texts.filter(Boolean).join("\n\n");

/** Leaves out blank messages and merges neighbours of one role. Calls are always followed by a user's message. */
function alternating(messages: readonly Message[]): Message[] {
  const turns: Message[] = [];
  for (const { role, content, images = [], calls = [], results = [], reasoning } of messages) {
    const next: Message = role === "user"
      ? { role, content: clean(content) || (images.length ? "(image input)" : ""), images, results }
      : { role, content: clean(content), calls, reasoning };
    if (!next.content && !next.calls?.length && !next.results?.length) continue;
    if (role === "assistant" && turns.at(-1)?.calls?.length) turns.push({ role: "user", content: "" });
    const last = turns.at(-1);
    if (last?.role !== role) turns.push(next);
    else if (role === "assistant") {
      turns[turns.length - 1] = { role, content: joined(last.content, next.content), calls };
    } else {
      last.content = joined(last.content, next.content);
      last.images = [...last.images ?? [], ...images];
      last.results = [...last.results ?? [], ...results];
    }
  }
  if (turns[0]?.role === "assistant") turns.unshift({ role: "user", content: "(The conversation begins.)" });
  if (turns.at(-1)?.role !== "user") turns.push({ role: "user", content: "Continue." });
  return turns;
}

/** The JSON of an object. What the model got wrong is left out, and the call's result says what it was. */
function validArguments(json: string): string {
  try {
    const input = !nestsTooDeep(json) && JSON.parse(json);
    if (!isObject(input)) return "{}";
    // Only a surrogate that is alone gets escaped.
    return JSON.stringify(input).replace(/\\\\|\\ud[89a-f]../g, (escape) => escape === "\\\\" ? escape : "\ufffd");
  } catch {
    return "{}";
  }
}

/** Keeps an id that is valid and new. A replacement depends only on those before it, so caches stay good. */
function freshId(id: string, used: Set<string>): string {
  for (let n = used.size; !CALL_ID.test(id) || used.has(id); n++) id = `call${String(n).padStart(5, "0")}`;
  used.add(id);
  return id;
}

/** Gives each call of `reply` exactly one result in `answer`. A result that has no call becomes text. */
function pair(reply: Message | undefined, answer: Message, usedIds: Set<string>): void {
  const unclaimed = Map.groupBy(answer.results ?? [], ({ id }) => id);
  const calls: ToolCall[] = [];
  const results: ToolResult[] = [];
  for (const call of reply?.calls ?? []) {
    const id = freshId(call.id, usedIds);
    const name = call.name.slice(0, 64).replace(/[^\w-]/g, "_") || "unnamed";
    const { ok = true, content } = unclaimed.get(call.id)?.shift() ?? { ok: false, content: NO_RESULT };
    calls.push({ id, name, arguments: validArguments(call.arguments) });
    results.push({ id, ok, content: clean(content) || "(no output)" });
  }
  const orphans = [...unclaimed.values()].flat().map(({ content }) => `[An earlier tool result]\n${clean(content)}`);
  if (reply) reply.calls = calls;
  answer.results = results;
  answer.content = joined(orphans.join("\n\n"), answer.content);
}

/**
 * A history that every provider accepts: well-formed text, no blank message, alternating roles that start and end on
 * the user, and one result for each call. Done on every request, because one bad message would otherwise kill a
 * thread for good.
 */
export function repairHistory(messages: readonly Message[]): Message[] {
  const turns = alternating(messages);
  const usedIds = new Set<string>();
  for (let i = 0; i < turns.length; i += 2) pair(turns[i - 1], turns[i], usedIds);
  return turns;
}
