import { createOpenAI } from "@ai-sdk/openai";
import OpenAI from "openai";
import { boot } from "../../support/api.ts";
import type { Script } from "../../support/model.ts";

/** A server, with the official client and the Vercel AI SDK's provider pointed at it. */
export async function connect(script?: Script, env?: Record<string, string>) {
  const api = await boot(script, env);
  const options = { baseURL: `${api.server.url}/openai/v1`, apiKey: api.acme.token };
  const client = new OpenAI(options);
  const states = async () =>
    (await api.acme.get("/v1/requests")).body.requests.map(({ state }: { state: string }) => state);
  return {
    ...api,
    client,
    states,
    vercel: createOpenAI(options),
    chat: client.chat.completions,
    calls: api.world.model.calls,
  };
}

/** A first reply of `text` that breaks off when `shown` is called, and then the replies of `after`. */
export function breakingOff(text: string, after: Script) {
  const { promise, resolve: shown } = Promise.withResolvers<void>();
  async function* lines() {
    yield new TextEncoder().encode(`${JSON.stringify({ message: { content: text }, done: false })}\n`);
    await promise;
  }
  const script: Script = (call) => call.n ? after(call) : new Response(ReadableStream.from(lines()));
  return { script, shown: () => shown() };
}
