import assert from "node:assert/strict";
import { LLMock } from "@copilotkit/aimock";
import type { ModelCall } from "../../src/models/call.ts";
import { Models } from "../../src/models/models.ts";
import type { Usage } from "../../src/models/types.ts";
import { replies, USAGE } from "../support/model.ts";
import { outage, PNG } from "../support/turn.ts";
import { until, World } from "../support/world.ts";

const MODELS = ["claude-test", "openai/test", "gemini/test", "ollama/test", "custom/test"];

/** Calls models in a world that also has the service `custom`, and records what the calls report. */
async function caller(world: World, env: Record<string, string> = {}) {
  const base_url = env.OPENAI_BASE_URL ?? `${world.model.url}/custom/`;
  world.put("providers.json", { custom: { base_url, api_key_env: "CUSTOM_KEY" }, open: { base_url } });
  const models = await Models.load(await world.config({ CUSTOM_KEY: "test-custom-key", ...env }));
  const usage: Usage[] = [];
  const waits: number[] = [];
  const call = (id: string, fields: Partial<ModelCall> = {}) =>
    models.call([id], {
      system: "be brief",
      messages: [{ role: "user", content: "hello" }],
      maxTokens: 8192,
      signal: new AbortController().signal,
      onUsage: (_, used) => void usage.push(used),
      onRetry: ({ waitMs }) => void waits.push(waitMs),
      ...fields,
    });
  return { call, usage, waits };
}

const events = (...list: object[]) =>
  new Response(list.map((item) => `data: ${JSON.stringify(item)}\r\n\r\n`).join(""));

/** The providers run side by side, so that their waits before a retry overlap. */
function testEach(name: string, test: (id: string) => Promise<void>) {
  Deno.test(`every provider ${name}`, async () => {
    const results = await Promise.allSettled(MODELS.map(test));
    results.forEach((result, i) => {
      if (result.status === "rejected") throw new Error(MODELS[i], { cause: result.reason });
    });
  });
}

testEach("streams a reply with its usage, and is sent its own key only", async (id) => {
  await using world = new World(replies({ chunks: ["héllo ", "🙂"] }, { text: "cut", ending: "limit" }));
  const { call, usage } = await caller(world);
  let streamed = "";
  assert.deepEqual(await call(id, { onText: (delta) => streamed += delta }), { text: "héllo 🙂", stop: "complete" });
  assert.deepEqual([streamed, usage], ["héllo 🙂", [{ ...USAGE, cacheRead: 0, cacheWrite: 0 }]]);
  const [{ system, last, body, headers }] = world.model.calls;
  assert.deepEqual([system, last, JSON.stringify(body).includes("temperature")], ["be brief", "hello", false]);
  const service = id.replace("claude-test", "anthropic").split("/")[0];
  const keys = new Set([...headers.values()].join().match(/test-\w+-key/g));
  assert.deepEqual([...keys], service === "ollama" ? [] : [`test-${service}-key`]);
  assert.equal((await call(id)).stop, "token_limit");
});

for (const ending of ["drop", "reset", "hang"] as const) {
  testEach(`is tried again after a ${ending}`, async (id) => {
    await using world = new World(replies({ text: "half", ending }, "whole"));
    const { call, waits } = await caller(world, ending === "hang" ? { ARBITER_MODEL_IDLE_SECONDS: "1" } : {});
    assert.equal((await call(id)).text, "whole");
    assert.ok(waits[0] >= 250 && waits[0] <= 750);
  });
}

testEach("gets four attempts in an outage, and no more from its SDK", async (id) => {
  for (const [status, code] of [[503, "provider_error"], [429, "rate_limited"], [529, "rate_limited"]] as const) {
    await using world = new World(() => outage(status));
    const { call, waits } = await caller(world);
    await assert.rejects(call(id), { code, message: /try later \(tried 4 times\); / });
    assert.deepEqual([world.model.calls.length, waits], [4, [0, 0, 0]]);
  }
});

testEach("fails at once, and says why, when waiting would not help", async (id) => {
  const cases = [
    [{ status: 401, text: "bad key" }, "auth_failed", /HTTP 401: bad key; check/],
    [{ status: 404, text: "no such model" }, "not_found", /no such model; (check|run)/],
    [{ status: 400, text: "odd\nrequest" }, "invalid_request", /odd request/],
    [{ status: 400, text: "prompt is too long" }, "request_too_large", /send less/],
    [{ status: 429, text: "insufficient_quota" }, "rate_limited", /quota is spent/],
    [{ status: 429, headers: { "retry-after": "3600" } }, "rate_limited", /asks to wait 3600 s/],
  ] as const;
  await using world = new World(({ n }) => cases[n][0]);
  const { call } = await caller(world);
  for (const [, code, message] of cases) await assert.rejects(call(id), { code, message });
  assert.equal(world.model.calls.length, cases.length);
});

testEach("is hung up on at a cancel, and the text so far is counted", async (id) => {
  await using world = new World(() => ({ text: "x".repeat(330), ending: "hang" }));
  const { call, usage } = await caller(world);
  const abort = new AbortController();
  await assert.rejects(call(id, { signal: abort.signal, onText: () => abort.abort(new Error("stop")) }), /stop/);
  assert.ok(usage[0].output > 1);
  await until(() => world.model.calls[0].abandoned);
});

testEach("is sent pictures and a repaired history", async (id) => {
  await using world = new World();
  const images = [{ mediaType: "image/png", data: PNG.toBase64() }];
  await (await caller(world)).call(id, {
    messages: [
      { role: "user", content: "half \ud83d", images },
      { role: "assistant", content: " " },
      { role: "user", content: "more" },
      { role: "assistant", content: "last" },
    ],
  });
  const [{ messages, body }] = world.model.calls;
  assert.deepEqual(messages.map(({ text }) => text), ["half \ufffd\n\nmore", "last", "Continue."]);
  assert.ok(JSON.stringify(body).includes(images[0].data));
});

Deno.test("every provider agrees with an independent mock", async () => {
  await using world = new World();
  const mock = new LLMock({ port: 0, host: "127.0.0.1", chunkSize: 3 });
  mock.onMessage("hello", { content: "Hello from elsewhere, café." });
  const url = await mock.start();
  world.defer(() => mock.stop());
  const env = { ANTHROPIC_BASE_URL: url, OLLAMA_HOST: url, OPENAI_BASE_URL: `${url}/v1`, GEMINI_BASE_URL: `${url}/v1` };
  const { call, waits } = await caller(world, env);
  for (const id of MODELS) assert.deepEqual(await call(id), { text: "Hello from elsewhere, café.", stop: "complete" });
  assert.deepEqual([waits, mock.getRequests().length, world.model.calls], [[], MODELS.length, []]);
});

Deno.test("an error inside a 200, an unknown stop reason and a page of HTML are each tried again", async () => {
  const cases: [string, Response][] = [
    ["claude-test", events({ type: "error", error: { type: "overloaded_error", message: "Overloaded" } })],
    ["claude-test", events({ type: "message_delta", delta: { stop_reason: "novel" } })],
    ["openai/test", events({ error: { message: "overloaded" } })],
    ["openai/test", events({ choices: [{ delta: { content: "half" }, finish_reason: "novel" }] })],
    ["openai/test", new Response("<html>Sign in</html>")],
    ["ollama/test", Response.json({ error: "runner crashed" })],
    ["ollama/test", new Response("null\n")],
  ];
  await Promise.all(cases.map(async ([id, response]) => {
    await using world = new World(({ n }) => n ? "whole" : response);
    assert.equal((await (await caller(world)).call(id)).text, "whole");
  }));
});

Deno.test("a parameter that a model refuses is dropped, renamed or lowered, and remembered for that model", async () => {
  await using world = new World(({ model, body }) => {
    if (model === "easy") return "ok";
    if ("temperature" in body) return { status: 400, text: "Unsupported value: 'temperature'" };
    if ("max_tokens" in body) return { status: 400, text: "Unsupported parameter: 'max_tokens'" };
    if (Number(body.max_completion_tokens) <= 4096) return "ok";
    return { status: 400, text: "max_completion_tokens is too large: 8192. This model supports at most 4096" };
  });
  const { call } = await caller(world);
  for (const id of ["custom/fussy", "custom/fussy", "custom/easy"]) await call(id, { temperature: 1.5 });
  assert.deepEqual(world.model.calls.map(({ model }) => model), [...Array(5).fill("fussy"), "easy"]);
  assert.equal(world.model.calls[5].body.temperature, 1.5);
});

Deno.test("Anthropic is sent cache breakpoints and a temperature in its range", async () => {
  await using world = new World();
  const messages = [..."uauau"].map((c) => ({ role: c === "u" ? "user" as const : "assistant" as const, content: c }));
  await (await caller(world)).call("anthropic/claude-test", { messages, temperature: 1.5 });
  const { body } = world.model.calls[0];
  const cached = [body.system, ...body.messages as object[]].map((part) => /cache_control/.test(JSON.stringify(part)));
  assert.deepEqual([body.model, body.temperature, cached], ["claude-test", 1, [true, false, false, true, false, true]]);
});

Deno.test("usage is split into buckets that do not overlap, and estimated when a service reports none", async () => {
  const finish = { choices: [{ delta: { content: "x".repeat(33) }, finish_reason: "stop" }] };
  const start = { input_tokens: 5, output_tokens: 1, cache_read_input_tokens: 70, cache_creation_input_tokens: 25 };
  const responses = [
    events(
      { type: "message_start", message: { usage: start } },
      { type: "message_delta", delta: {}, usage: { output_tokens: 4 } },
      { type: "message_delta", delta: { stop_reason: "end_turn" }, usage: { output_tokens: 9 } },
    ),
    events(finish, {
      usage: {
        prompt_tokens: 100,
        completion_tokens: 9,
        total_tokens: 150,
        prompt_tokens_details: { cached_tokens: 70 },
      },
    }),
    events(finish),
  ];
  await using world = new World(({ n }) => responses[n]);
  const { call, usage } = await caller(world);
  for (const id of ["claude-test", "gemini/test", "open/test"]) await call(id);
  assert.deepEqual(usage[0], { input: 5, output: 9, cacheRead: 70, cacheWrite: 25 });
  assert.deepEqual(usage[1], { input: 30, output: 50, cacheRead: 70, cacheWrite: 0 });
  assert.ok(usage[2].input > 0 && usage[2].output >= 10);
  assert.equal(world.model.calls[2].headers.get("authorization"), null);
});

Deno.test("Ollama's context grows with the prompt up to the model's limit, and nothing is cut in silence", async () => {
  await using world = new World(undefined, { contextLength: 40_000 });
  const { call } = await caller(world);
  const send = (chars: number) => call("ollama/test", { messages: [{ role: "user", content: "x".repeat(chars) }] });
  for (const chars of [10, 50_000, 110_000]) await send(chars);
  const sizes = world.model.calls.map(({ body }) => (body.options as { num_ctx: number }).num_ctx);
  assert.deepEqual(sizes, [16_384, 32_768, 40_000]);
  await assert.rejects(send(200_000), { code: "request_too_large" });
});

Deno.test("an Ollama host with no native route is called through Chat Completions", async () => {
  await using world = new World(({ path }) => path === "/api/chat" ? new Response("Not Found", { status: 404 }) : "ok");
  const { call } = await caller(world);
  await call("ollama/test");
  await call("ollama/test");
  assert.deepEqual(world.model.calls.map(({ path }) => path), ["/api/chat", ...Array(2).fill("/v1/chat/completions")]);
});

Deno.test("a missing or mangled key is named, never quoted, and no call is made", async () => {
  await using world = new World();
  const { call } = await caller(world, { ANTHROPIC_API_KEY: "", OPENAI_API_KEY: "sk-one\ntwo", CUSTOM_KEY: "" });
  await assert.rejects(call("claude-test"), { code: "auth_failed", message: /set ANTHROPIC_API_KEY or ~\/.arbiter/ });
  await assert.rejects(call("custom/test"), /set CUSTOM_KEY/);
  await assert.rejects(
    call("gpt-test"),
    ({ message }: Error) => /OPENAI_API_KEY/.test(message) && !/sk-/.test(message),
  );
  assert.deepEqual(world.model.calls, []);
});
