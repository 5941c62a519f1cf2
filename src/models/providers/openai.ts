import { OpenAI } from "openai";
import { MAX_TIMER_MS } from "../../base/async.ts";
import { errorInStream, sdkFailure, unfinished } from "../errors.ts";
import { Quirks } from "./quirks.ts";
import type { Message, ModelRequest, Provider, Usage } from "../types.ts";
import { readEvents } from "./wire.ts";

function toParam({ role, content, images }: Message): OpenAI.ChatCompletionMessageParam {
  if (role === "assistant" || !images?.length) return { role, content };
  const parts = images.map(({ mediaType, data }): OpenAI.ChatCompletionContentPart => (
    { type: "image_url", image_url: { url: `data:${mediaType};base64,${data}` } }
  ));
  return { role, content: [...parts, { type: "text", text: content }] };
}

function toBody(request: ModelRequest, isOpenAi: boolean): OpenAI.ChatCompletionCreateParamsStreaming {
  const { model, system, messages, maxTokens, temperature } = request;
  return {
    model,
    stream: true,
    stream_options: { include_usage: true },
    messages: [...(system ? [{ role: "system", content: system } as const] : []), ...messages.map(toParam)],
    // Compatible services often ignore the newer name in silence; OpenAI's own reasoning models refuse the older.
    [isOpenAi ? "max_completion_tokens" : "max_tokens"]: maxTokens,
    ...(temperature !== undefined && { temperature }),
  };
}

function toUsage(usage: OpenAI.CompletionUsage): Usage {
  const { prompt_tokens: prompt = 0, completion_tokens: completion = 0, total_tokens: total = 0 } = usage;
  const cacheRead = usage.prompt_tokens_details?.cached_tokens ?? 0;
  const cacheWrite = usage.prompt_tokens_details?.cache_write_tokens ?? 0;
  // Cached tokens are counted inside the prompt's. Gemini counts reasoning in the total alone.
  const input = Math.max(0, prompt - cacheRead - cacheWrite);
  return { input, output: Math.max(completion, total - prompt), cacheRead, cacheWrite };
}

/** Chat Completions, at OpenAI itself or at any service that speaks it. */
export function openAiProvider(baseURL: string, apiKey: string | undefined, isOpenAi: boolean): Provider {
  const client = new OpenAI({
    baseURL,
    apiKey: apiKey ?? "none",
    adminAPIKey: null,
    maxRetries: 0,
    timeout: MAX_TIMER_MS,
    logLevel: "off",
    // The SDK would otherwise read these from the environment and send them to other services too.
    ...(!isOpenAi && { organization: null, project: null }),
    ...(!apiKey && { defaultHeaders: { authorization: null } }),
  });
  const quirks = new Quirks();
  return {
    async stream(request, sink, signal) {
      const response = await quirks.send(
        toBody(request, isOpenAi),
        (body) => client.chat.completions.create(body, { signal }).asResponse().catch(sdkFailure),
      );
      let stop = undefined as string | undefined;
      await readEvents<Partial<OpenAI.ChatCompletionChunk> & { error?: unknown }>(response, sink, (chunk) => {
        if (chunk.error) throw errorInStream(chunk.error);
        if (chunk.usage) sink.usage(toUsage(chunk.usage));
        const choice = chunk.choices?.[0];
        stop = choice?.finish_reason?.toLowerCase() || stop;
        const text = choice?.delta?.content || choice?.delta?.refusal;
        return typeof text === "string" ? text : "";
      });
      if (stop === "stop" || stop === "eos" || stop === "end_turn") return "complete";
      if (stop === "length" || stop === "max_tokens") return "token_limit";
      throw unfinished(stop);
    },
  };
}
