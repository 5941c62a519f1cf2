import { BaseAnthropic } from "@anthropic-ai/sdk/client";
import type {
  Base64ImageSource,
  ContentBlockParam,
  MessageCreateParamsStreaming,
  MessageParam,
  RawMessageStreamEvent,
} from "@anthropic-ai/sdk/resources/messages";
import { MAX_TIMER_MS } from "../../base/async.ts";
import { errorInStream, ModelError, sdkFailure, unfinished } from "../errors.ts";
import { Quirks } from "./quirks.ts";
import type { Message, ModelRequest, Provider, Usage } from "../types.ts";
import { readEvents } from "./wire.ts";

const CACHED = { cache_control: { type: "ephemeral" } } as const;

function toParam({ role, content, images = [] }: Message, cached: boolean): MessageParam {
  const blocks: ContentBlockParam[] = images.map(({ mediaType, data }) => ({
    type: "image",
    source: { type: "base64", media_type: mediaType as Base64ImageSource["media_type"], data },
  }));
  return { role, content: [...blocks, { type: "text", text: content, ...(cached && CACHED) }] };
}

/** `temperature` is gone from the SDK's type, but older models still take it. */
function toBody(request: ModelRequest): MessageCreateParamsStreaming & { temperature?: number } {
  const { model, system, messages, maxTokens, temperature } = request;
  // The newest user message writes the cache, and the one before it reads what the last round wrote.
  const isCached = (i: number): boolean => i === messages.length - 1 || i === messages.length - 3;
  return {
    model,
    stream: true,
    max_tokens: maxTokens,
    messages: messages.map((message, i) => toParam(message, isCached(i))),
    ...(system && { system: [{ type: "text", text: system, ...CACHED }] }),
    ...(temperature !== undefined && { temperature: Math.min(temperature, 1) }),
  };
}

export function anthropicProvider(baseURL: string, apiKey: string): Provider {
  // The base client leaves out the SDK's other resources, which would double the time that it takes to load.
  const client = new BaseAnthropic({
    baseURL,
    apiKey,
    authToken: null,
    // The SDK sends the key as a bearer token; many gateways behind ANTHROPIC_BASE_URL read only this older header.
    defaultHeaders: { "x-api-key": apiKey },
    maxRetries: 0,
    timeout: MAX_TIMER_MS,
    openTelemetry: false,
    logLevel: "off",
  });
  const quirks = new Quirks();
  return {
    async stream(request, sink, signal) {
      const response = await quirks.send(
        toBody(request),
        (body) => client.post("/v1/messages", { body, stream: true, signal }).asResponse().catch(sdkFailure),
      );
      const usage: Usage = { input: 0, output: 0, cacheRead: 0, cacheWrite: 0 };
      let stop = null as string | null;
      await readEvents<RawMessageStreamEvent | { type: "error" }>(response, sink, (event) => {
        if (event.type === "content_block_delta") return event.delta.type === "text_delta" ? event.delta.text : "";
        if (event.type === "error") throw errorInStream(event);
        if (event.type !== "message_start" && event.type !== "message_delta") return "";
        if (event.type === "message_delta") stop = event.delta.stop_reason ?? stop;
        // The counts are cumulative, and a later event may leave some out.
        const counts = event.type === "message_start" ? event.message.usage : event.usage;
        usage.input = counts?.input_tokens ?? usage.input;
        usage.output = counts?.output_tokens ?? usage.output;
        usage.cacheRead = counts?.cache_read_input_tokens ?? usage.cacheRead;
        usage.cacheWrite = counts?.cache_creation_input_tokens ?? usage.cacheWrite;
        sink.usage(usage);
        return "";
      });
      if (stop === "end_turn" || stop === "stop_sequence") return "complete";
      if (stop === "max_tokens") return "token_limit";
      if (stop === "model_context_window_exceeded") throw new ModelError("request_too_large", "the context is full");
      throw unfinished(stop);
    },
  };
}
