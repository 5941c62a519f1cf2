import { type ClientOptions, OpenAI } from "openai";
import { MAX_TIMER_MS } from "../../../base/async.ts";
import type { Image } from "../../../base/images.ts";
import type { Usage } from "../../types.ts";

/** A client that sends none of the headers which the SDK takes from the environment, since those are for OpenAI. */
class CompatibleClient extends OpenAI {
  constructor(options: ClientOptions) {
    super({ ...options, organization: null, project: null });
    this._options.defaultHeaders = options.defaultHeaders;
  }
}

/** `service` is the name of the service at `baseURL`. */
export function openAiClient(service: string, baseURL: string, apiKey?: string): OpenAI {
  const options: ClientOptions = {
    baseURL,
    apiKey: apiKey ?? "none",
    adminAPIKey: null,
    timeout: MAX_TIMER_MS,
    logLevel: "off",
    ...(!apiKey && { defaultHeaders: { authorization: null } }),
  };
  return service === "openai" ? new OpenAI(options) : new CompatibleClient(options);
}

export const dataUrl = ({ mediaType, data }: Image): string => `data:${mediaType};base64,${data}`;

/** Both of OpenAI's APIs count cached tokens inside the prompt's. */
export function toUsage(prompt: number, output: number, details?: OpenAI.CompletionUsage.PromptTokensDetails): Usage {
  const cacheRead = details?.cached_tokens ?? 0;
  const cacheWrite = details?.cache_write_tokens ?? 0;
  return { input: Math.max(0, prompt - cacheRead - cacheWrite), output, cacheRead, cacheWrite };
}
