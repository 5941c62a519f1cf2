import { BaseAnthropic } from "@anthropic-ai/sdk/client";
import { MAX_TIMER_MS } from "../../../base/async.ts";
import type { Provider } from "../../types.ts";
import { post } from "../http.ts";
import { readReply } from "./reply.ts";
import { type Thinking, toBody, Transcript } from "./request.ts";

/** The last API version that has `temperature`. What we send and read is otherwise the same in both. */
const WITH_TEMPERATURE = { "anthropic-version": "2023-06-01" };

export function anthropicProvider(baseURL: string, apiKey: string, workspaceId: string | undefined): Provider {
  // The base client leaves out the SDK's other resources, which would double the time that it takes to load.
  const client = new BaseAnthropic({
    baseURL,
    apiKey,
    authToken: null,
    // The SDK sends the key as a bearer token; many gateways behind ANTHROPIC_BASE_URL read only this older header.
    defaultHeaders: { "x-api-key": apiKey, ...(workspaceId && { "anthropic-workspace-id": workspaceId }) },
    timeout: MAX_TIMER_MS,
    openTelemetry: false,
    logLevel: "off",
  });
  return {
    async stream(request, sink, signal) {
      const transcript = await Transcript.of(request);
      const body = toBody(request, transcript);
      const headers = "temperature" in body ? WITH_TEMPERATURE : undefined;
      const response = await post(client, { path: "/v1/messages", body, headers, signal });
      const { layout, ...ending } = await readReply(response, sink);
      if (!layout.some(({ kind }) => kind === "reasoning")) return ending;
      return { ...ending, reasoning: { prefix: await transcript.prefix(), layout } satisfies Thinking };
    },
  };
}
