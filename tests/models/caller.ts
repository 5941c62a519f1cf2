// Calls the models of a world directly, with no turn loop.
import type { ModelCall } from "../../src/models/call.ts";
import { Models, type ModelsOptions } from "../../src/models/models.ts";
import type { Message, Usage } from "../../src/models/types.ts";
import type { World } from "../support/world.ts";

/** One model for each adapter, which `auto` or its service's entry sends tools to. */
export const TOOL_MODELS = ["claude-test", "openai/test", "responses/test", "gemini/test", "able/test", "ollama/tools"];

export const TOOLS = [{
  name: "read",
  description: "Reads a file.",
  schema: { type: "object", properties: { path: { type: "string" } }, required: ["path"] },
}];

export const user = (content: string): Message => ({ role: "user", content });

/** The fields of a call that offers tools. */
export const withTools = (messages = [user("hello")], system = "use tools") => (
  { native: { system, tools: TOOLS, messages } }
);

/** A history with one finished call. */
export const afterCall = (result = "the text"): Message[] => [
  user("hello"),
  { role: "assistant", content: "", calls: [{ id: "c1", name: "read", arguments: '{"path":"a"}' }] },
  { role: "user", content: "", results: [{ id: "c1", ok: true, content: result }] },
];

/** Adds the services `custom`, `open`, `able` and `responses` to a world, and records what its calls report. */
export async function caller(world: World, env: Record<string, string> = {}, options?: ModelsOptions) {
  const base_url = env.OPENAI_BASE_URL ?? `${world.model.url}/custom/`;
  world.put("providers.json", {
    custom: { base_url, api_key_env: "CUSTOM_KEY" },
    open: { base_url },
    able: { base_url, tool_calls: "native" },
    responses: { base_url, tool_calls: "native", api: "responses", api_key_env: "RESPONSES_KEY" },
  });
  const keys = { CUSTOM_KEY: "test-custom-key", RESPONSES_KEY: "test-responses-key" };
  const models = await Models.load(await world.config({ ...keys, ...env }), options);
  const usage: Usage[] = [];
  const waits: number[] = [];
  const causes: unknown[] = [];
  const warnings: string[] = [];
  const call = (id: string | string[], fields: Partial<ModelCall> = {}) =>
    models.call([id].flat(), {
      system: "be brief",
      messages: [user("hello")],
      signal: new AbortController().signal,
      onUsage: (_, used) => void usage.push(used),
      onRetry: ({ waitMs, cause }) => void (waits.push(waitMs), causes.push(cause)),
      onWarning: (reason) => void warnings.push(reason),
      ...fields,
    });
  return { call, usage, waits, causes, warnings };
}

export const events = (...list: object[]) =>
  new Response(list.map((item) => `data: ${JSON.stringify(item)}\r\n\r\n`).join(""));

/** The models run side by side, so that their waits before a retry overlap. */
export function testEach(ids: string[], name: string, test: (id: string) => Promise<void>) {
  Deno.test(`every provider ${name}`, async () => {
    const results = await Promise.allSettled(ids.map(test));
    results.forEach((result, i) => {
      if (result.status === "rejected") throw new Error(ids[i], { cause: result.reason });
    });
  });
}
