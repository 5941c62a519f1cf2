import assert from "node:assert/strict";
import { LLMock } from "@copilotkit/aimock";
import { replies, USAGE } from "../support/model.ts";
import { outage, PNG } from "../support/turn.ts";
import { until, World } from "../support/world.ts";
import { caller, events, testEach } from "./caller.ts";

const MODELS = ["claude-test", "openai/test", "gemini/test", "ollama/test", "custom/test", "responses/test"];

testEach(MODELS, "streams a reply with its usage, and is sent its own key only", async (id) => {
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
  testEach(MODELS, `is tried again after a ${ending}`, async (id) => {
    await using world = new World(replies({ text: "half", ending }, "whole"));
    const { call, waits, causes } = await caller(world, ending === "hang" ? { ARBITER_MODEL_IDLE_SECONDS: "1" } : {});
    assert.equal((await call(id)).text, "whole");
    assert.ok(waits[0] >= 250 && waits[0] <= 750);
    assert.equal(causes[0], "the provider failed");
  });
}

testEach(MODELS, "gets four attempts in an outage, and no more from its SDK", async (id) => {
  for (const [status, code] of [[503, "provider_error"], [429, "rate_limited"], [529, "rate_limited"]] as const) {
    await using world = new World(() => outage(status));
    const { call, waits } = await caller(world);
    await assert.rejects(call(id), { code, message: /try later \(tried 4 times\); / });
    assert.deepEqual([world.model.calls.length, waits], [4, [0, 0, 0]]);
  }
});

testEach(MODELS, "fails at once, and says why, when waiting would not help", async (id) => {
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

testEach(MODELS, "is hung up on at a cancel, and the text so far is counted", async (id) => {
  await using world = new World(() => ({ text: "x".repeat(330), ending: "hang" }));
  const { call, usage } = await caller(world);
  const abort = new AbortController();
  await assert.rejects(call(id, { signal: abort.signal, onText: () => abort.abort(new Error("stop")) }), /stop/);
  assert.ok(usage[0].output > 1 && usage[0].isEstimate);
  await until(() => world.model.calls[0].abandoned);
});

testEach(
  MODELS,
  "may charge for a call that is cancelled before its first text, so the prompt is counted",
  async (id) => {
    await using world = new World(() => ({ ending: "hang" }));
    const { call, usage } = await caller(world);
    const abort = new AbortController();
    const calling = call(id, { signal: abort.signal });
    await until(() => world.model.calls.length);
    abort.abort(new Error("stop"));
    await assert.rejects(calling, /stop/);
    assert.ok(usage.length === 1 && usage[0].input > 0 && usage[0].isEstimate);
  },
);

testEach(MODELS, "is sent pictures and a repaired history", async (id) => {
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
  for (const id of MODELS) {
    assert.partialDeepStrictEqual(await call(id), { text: "Hello from elsewhere, café.", stop: "complete" });
  }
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

Deno.test("Anthropic is sent cache breakpoints and a temperature in its range", async () => {
  await using world = new World();
  const messages = [..."uauau"].map((c) => ({ role: c === "u" ? "user" as const : "assistant" as const, content: c }));
  await (await caller(world)).call("anthropic/claude-test", { messages, temperature: 1.5 });
  const { body } = world.model.calls[0];
  const cached = [body.system, ...body.messages as object[]].map((part) => /cache_control/.test(JSON.stringify(part)));
  assert.deepEqual([body.model, body.temperature, cached], ["claude-test", 1, [true, false, false, true, false, true]]);
});

Deno.test("Anthropic is sent its workspace, and a temperature only under the API version that has one", async () => {
  await using world = new World();
  const { call } = await caller(world, { ANTHROPIC_WORKSPACE_ID: "wrkspc_1" });
  await call("claude-test");
  await call("claude-test", { temperature: 0 });
  const [plain, cold] = world.model.calls.map(({ headers }) => headers);
  assert.ok(plain.get("anthropic-version")! >= "2026-10-21");
  assert.deepEqual([cold.get("anthropic-version"), plain.get("anthropic-workspace-id")], ["2023-06-01", "wrkspc_1"]);
});

Deno.test("a model that declines gives its reason, and its fallback is tried", async () => {
  const stop_details = { type: "refusal", category: "bio", explanation: "Lab methods." };
  await using world = new World(({ model }) =>
    model === "claude-test" ? events({ type: "message_delta", delta: { stop_reason: "refusal", stop_details } }) : "ok"
  );
  const { call, causes } = await caller(world);
  await assert.rejects(call("claude-test"), { code: "invalid_request", message: /declined.*bio: Lab methods/ });
  assert.equal((await call(["claude-test", "open/test"])).text, "ok");
  assert.deepEqual([world.model.calls.length, causes], [3, ["the request was declined"]]);
});

Deno.test("a wait that Gemini gives in the body is the wait", async () => {
  const busy = (retryDelay: string) =>
    Response.json([{ error: { message: "busy", details: [{ retryDelay }] } }], { status: 429 });
  await using world = new World(({ n }) => [busy("0.02s"), "ok", busy("900s")][n]);
  const { call, waits, causes } = await caller(world);
  await call("gemini/test");
  assert.deepEqual([waits, causes], [[20], ["rate-limited or overloaded (HTTP 429)"]]);
  await assert.rejects(call("gemini/test"), /asks to wait 900 s/);
});

Deno.test("content may come as a list of parts, and an error as plain JSON with the status 200", async () => {
  const content = [{ type: "thinking", thinking: [{ type: "text", text: "hm" }] }, { type: "text", text: "yes" }];
  const responses = [
    events({ choices: [{ delta: { content }, finish_reason: "stop" }] }),
    new Response(JSON.stringify({ error: { code: 404, message: "no such route" } }, null, 2)),
  ];
  await using world = new World(({ n }) => responses[n]);
  const { call } = await caller(world);
  let reasoning = "";
  assert.deepEqual([(await call("open/test", { onReasoning: (delta) => reasoning += delta })).text, reasoning], [
    "yes",
    "hm",
  ]);
  await assert.rejects(call("open/test"), { code: "not_found", message: /no such route/ });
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
  assert.ok(usage[2].input > 0 && usage[2].output >= 10 && usage[2].isEstimate);
  assert.equal(world.model.calls[2].headers.get("authorization"), null);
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
