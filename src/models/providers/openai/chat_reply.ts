// Reads a Chat Completions stream, with the liberties that compatible services take.
import type { OpenAI } from "openai";
import { errorInStream, unfinished } from "../../errors.ts";
import type { Ending, ReplySink, StopReason, ToolCall } from "../../types.ts";
import { readEvents } from "../wire.ts";
import { toUsage } from "./client.ts";

/** The `data` of a reply's reasoning. */
export interface ChatReasoning {
  /** Its `reasoning_content`. */
  text?: string;
  /** Each call's `extra_content`, which holds Gemini's thought signature. */
  extras?: unknown[];
}

type Content = string | null | { type?: string; text?: string; thinking?: Content }[];

interface CallPiece {
  index?: number | null;
  id?: string | null;
  function?: { name?: string | null; arguments?: string | object | null };
  extra_content?: unknown;
}

interface Chunk {
  error?: unknown;
  usage?: Partial<OpenAI.CompletionUsage> | null;
  choices?: {
    finish_reason?: string | null;
    delta?: {
      content?: Content;
      refusal?: string | null;
      reasoning_content?: Content;
      reasoning?: Content;
      tool_calls?: CallPiece[] | null;
    };
  }[];
}

function textIn(content: Content | undefined): string {
  if (Array.isArray(content)) return content.map(({ type = "text", text }) => type === "text" ? text : "").join("");
  return typeof content === "string" ? content : "";
}

/** Puts calls together from their pieces. Gemini sends no index, and some services give every call the same one. */
class Calls {
  readonly list: (ToolCall & { extra?: unknown })[] = [];
  #latest = new Map<CallPiece["index"], Calls["list"][number]>();

  /** Returns the piece of the arguments. */
  add({ index, id, function: given, extra_content }: CallPiece): string {
    let call = this.#latest.get(index);
    const isAnother = given?.name && call?.name && (id ? id !== call.id : typeof index !== "number");
    if (!call || isAnother) {
      call = { id: "", name: "", arguments: "" };
      this.list.push(call);
      this.#latest.set(index, call);
    }
    const piece = given?.arguments ?? "";
    const json = typeof piece === "string" ? piece : JSON.stringify(piece);
    call.id ||= String(id ?? "");
    call.name ||= String(given?.name ?? "");
    call.arguments += json;
    call.extra ??= extra_content;
    return json;
  }
}

function toStop(reason: string | undefined, hasCalls: boolean): StopReason {
  if (reason === "stop" || reason === "eos" || reason === "end_turn") return "complete";
  if (reason === "length" || reason === "max_tokens") return "token_limit";
  if (reason === "tool_calls" || reason === "function_call") return hasCalls ? "complete" : "malformed_call";
  if (reason && /malformed_function_call|unexpected_tool_call/.test(reason)) return "malformed_call";
  throw unfinished(reason);
}

export async function readChat(response: Response, sink: ReplySink): Promise<Ending> {
  const calls = new Calls();
  let reason = undefined as string | undefined;
  let thoughts = "";
  await readEvents<Chunk>(response, sink, ({ error, usage, choices }) => {
    // Groq reports a call that it could not read as an error.
    if (Object(error).code === "tool_use_failed") reason = "malformed_function_call";
    else if (error) throw errorInStream(error);
    if (usage) {
      const { prompt_tokens: prompt = 0, completion_tokens: completion = 0, total_tokens: total = 0 } = usage;
      // Gemini counts reasoning in the total alone.
      sink.usage(toUsage(prompt, Math.max(completion, total - prompt), usage.prompt_tokens_details));
    }
    const { delta, finish_reason } = choices?.[0] ?? {};
    reason = finish_reason?.toLowerCase() || reason;
    if (!delta) return;
    const thought = textIn(delta.reasoning_content);
    thoughts += thought;
    sink.reasoning(thought || textIn(delta.reasoning));
    if (Array.isArray(delta.content)) sink.reasoning(delta.content.map(({ thinking }) => textIn(thinking)).join(""));
    sink.text(textIn(delta.content) || textIn(delta.refusal));
    for (const piece of delta.tool_calls ?? []) sink.arguments(calls.add(piece));
  });

  const stop = toStop(reason, calls.list.length > 0);
  // Whatever came of a call that the provider could not read is half-made.
  const made = stop === "malformed_call" ? [] : calls.list;
  const extras = made.map(({ extra }) => extra ?? null);
  const reasoning = thoughts || extras.some(Boolean) ? { text: thoughts, extras } satisfies ChatReasoning : undefined;
  return {
    stop,
    reasoning,
    calls: made.map(({ id, name, arguments: json }) => ({ id, name, arguments: json || "{}" })),
  };
}
