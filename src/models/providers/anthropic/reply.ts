import type { ContentBlock, RawMessageDeltaEvent, RawMessageStreamEvent } from "@anthropic-ai/sdk/resources/messages";
import { errorInStream, ModelError, unfinished } from "../../errors.ts";
import type { ReplySink, StopReason, ToolCall, Usage } from "../../types.ts";
import type { Layout } from "../layout.ts";
import { readEvents } from "../wire.ts";

type Stop = Partial<RawMessageDeltaEvent["delta"]>;

function toStop({ stop_reason: reason, stop_details: details }: Stop, hasCalls: boolean): StopReason {
  if (reason === "end_turn" || reason === "stop_sequence") return "complete";
  if (reason === "tool_use") return hasCalls ? "complete" : "malformed_call";
  if (reason === "max_tokens") return "token_limit";
  if (reason === "model_context_window_exceeded") throw new ModelError("request_too_large", "the context is full");
  throw unfinished(reason, [details?.category, details?.explanation].filter(Boolean).join(": "));
}

/** Reads a Messages stream. The layout holds its thinking blocks whole. */
export async function readReply(
  response: Response,
  sink: ReplySink,
): Promise<{ stop: StopReason; calls: ToolCall[]; layout: Layout }> {
  const blocks = new Map<number, ContentBlock>();
  const inputs = new Map<number, string>();
  const usage: Usage = { input: 0, output: 0, cacheRead: 0, cacheWrite: 0 };
  let stop: Stop = {};

  await readEvents<RawMessageStreamEvent | { type: "error" }>(response, sink, (event) => {
    if (event.type === "content_block_delta") {
      const { index, delta } = event;
      if (delta.type === "text_delta") return sink.text(delta.text);
      const block = blocks.get(index);
      if (delta.type === "input_json_delta") {
        inputs.set(index, (inputs.get(index) ?? "") + delta.partial_json);
        sink.arguments(delta.partial_json);
      } else if (delta.type === "thinking_delta") {
        if (block?.type === "thinking") block.thinking += delta.thinking;
        sink.reasoning(delta.thinking);
      } else if (delta.type === "signature_delta" && block?.type === "thinking") block.signature = delta.signature;
    } else if (event.type === "content_block_start") blocks.set(event.index, event.content_block);
    else if (event.type === "error") throw errorInStream(event);
    else if (event.type === "message_start" || event.type === "message_delta") {
      if (event.type === "message_delta" && event.delta.stop_reason) stop = event.delta;
      // The counts are cumulative, and a later event may leave some out.
      const counts = event.type === "message_start" ? event.message.usage : event.usage;
      if (!counts) return;
      usage.input = counts.input_tokens ?? usage.input;
      usage.output = counts.output_tokens ?? usage.output;
      usage.cacheRead = counts.cache_read_input_tokens ?? usage.cacheRead;
      usage.cacheWrite = counts.cache_creation_input_tokens ?? usage.cacheWrite;
      sink.usage(usage);
    }
  });

  const calls: ToolCall[] = [];
  const layout: Layout = [];
  for (const [index, block] of blocks) {
    if (block.type === "tool_use") {
      const { id = "", name = "", input = {} } = block;
      calls.push({ id, name, arguments: inputs.get(index) || JSON.stringify(input) });
      layout.push({ kind: "call", fields: {} });
    } else if (block.type === "text") layout.push({ kind: "text", fields: {} });
    else if (block.type === "redacted_thinking" || block.type === "thinking" && block.signature) {
      layout.push({ kind: "reasoning", fields: block });
    }
  }
  return { stop: toStop(stop, calls.length > 0), calls, layout };
}
