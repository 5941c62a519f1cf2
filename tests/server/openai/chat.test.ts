import assert from "node:assert/strict";
import * as fc from "fast-check";
import OpenAI from "openai";
import { LiveText, RESTART } from "../../../src/server/openai/live_text.ts";
import { replies } from "../../support/model.ts";
import { PNG } from "../../support/turn.ts";
import { until } from "../../support/world.ts";
import { breakingOff, connect } from "./support.ts";

const HELLO = { model: "index", messages: [{ role: "user" as const, content: "hello" }] };

Deno.test("the models are the agents that the tenant can see", async () => {
  await using api = await connect();
  await api.acme.post("/v1/agents", { id: "mine" });
  await (await api.server.tenant("rival")).post("/v1/agents", { id: "theirs" });
  const ids = (await Array.fromAsync(api.client.models.list())).map(({ id }) => id);
  assert.deepEqual([ids[0], ids.includes("writer"), ids.includes("mine"), ids.includes("theirs")], [
    "index",
    true,
    true,
    false,
  ]);
  const { created, ...model } = await api.client.models.retrieve("mine");
  assert.deepEqual([model, created > 0], [{ id: "mine", object: "model", owned_by: "arbiter" }, true]);
  await assert.rejects(api.client.models.retrieve("theirs"), { status: 404, code: "model_not_found" });
});

Deno.test("a completion is an ordinary run, with the chat as history and system messages in the prompt", async () => {
  await using api = await connect(replies("Checking.\n/todo list", "Teal."));
  await api.acme.post("/v1/agents", { id: "clerk", goal: "own goal" });
  const { data, request_id } = await api.chat.create({
    model: "clerk",
    temperature: 1,
    tools: [{ type: "function", function: { name: "weather" } }],
    messages: [
      { role: "system", content: "Be kind." },
      { role: "user", content: [{ type: "text", text: "I am" }, { type: "text", text: "Teal" }] },
      { role: "assistant", content: "Noted." },
      { role: "assistant", content: null, tool_calls: [] },
      { role: "developer", content: "Be brief." },
      { role: "user", content: "Who am I?" },
    ],
  }).withResponse();
  const message = { role: "assistant", content: "Teal.", refusal: null };
  assert.deepEqual(data, {
    ...{ id: `chatcmpl-${request_id}`, object: "chat.completion", created: data.created, model: "clerk" },
    choices: [{ index: 0, message, logprobs: null, finish_reason: "stop" }],
    usage: { prompt_tokens: 40, completion_tokens: 10, total_tokens: 50, prompt_tokens_details: { cached_tokens: 0 } },
  });
  const [{ system, messages, body }] = api.calls;
  assert.match(system, /own goal[^]*Be kind\.\nBe brief\./);
  assert.deepEqual([messages.map(({ text }) => text), body.tools], [["I am\nTeal", "Noted.", "Who am I?"], undefined]);
  assert.equal((await api.acme.get(`/v1/requests/${request_id}`)).body.request.state, "completed");

  await api.chat.create({ ...HELLO, messages: [...HELLO.messages, { role: "assistant", content: "Once upon" }] });
  assert.deepEqual(api.calls.at(-1)!.messages.map(({ text }) => text), ["hello", "Once upon", "Continue."]);
});

Deno.test("pictures stay with their messages, and an address goes through the guard", async () => {
  await using api = await connect();
  const picture = (url: string) => ({
    role: "user" as const,
    content: [{ type: "image_url" as const, image_url: { url } }],
  });
  const inline = picture(`data:image/png;base64,${PNG.toBase64()}`);
  await api.chat.create({
    ...HELLO,
    messages: [...Array(25).fill(inline), { role: "assistant", content: "ok" }, inline],
  });
  const sent = api.calls[0].body.messages as { images?: string[] }[];
  assert.deepEqual(sent.map(({ images }) => images?.length), [undefined, 19, undefined, 1]);
  assert.deepEqual(sent.at(-1)!.images, [PNG.toBase64()]);
  const own = api.world.serve(() => assert.fail("the guard let the request through"));
  await assert.rejects(api.chat.create({ ...HELLO, messages: [picture(own)] }), /400 image_url: .*ARBITER_FETCH_ALLOW/);
});

Deno.test("a stream holds the addressed agent's prose, then the finish, then usage if it was asked for", async () => {
  const script = replies({ text: "I will ask.\n/agent writer draft", gapMs: 2 }, "a draft", "All done.\n");
  await using api = await connect(script);
  const stream = api.chat.stream({ ...HELLO, stream_options: { include_usage: true } });
  const chunks = await Array.fromAsync(stream);
  const { choices: [{ message, finish_reason }], usage } = await stream.finalChatCompletion();
  assert.deepEqual([message.content, finish_reason, usage!.total_tokens], ["I will ask.\n\nAll done.", "stop", 75]);
  assert.deepEqual([chunks[0].choices[0].delta.role, chunks[0].usage, chunks.at(-1)!.choices], ["assistant", null, []]);
  assert.equal(new Set(chunks.map(({ id, object, created }) => `${id} ${object} ${created}`)).size, 1);

  const { text, headers } = await api.acme.post("/openai/v1/chat/completions", { ...HELLO, stream: true });
  assert.match(text, /"finish_reason":"stop"}]}\n\ndata: \[DONE\]\n\n$/);
  assert.deepEqual([headers.get("content-type"), text.includes("usage")], ["text/event-stream", false]);
});

Deno.test("a reply that stays cut off finishes with length", async () => {
  await using api = await connect(() => ({ text: "more ", ending: "limit" }));
  assert.equal((await api.chat.create(HELLO)).choices[0].finish_reason, "length");
  assert.equal((await api.chat.stream(HELLO).finalChatCompletion()).choices[0].finish_reason, "length");
});

Deno.test("after a retry, streamed text is not repeated, and a different reply is marked", async () => {
  for (const [second, expected] of [["It is 42.", "It is 42."], ["No idea.", `It is${RESTART}No idea.`]]) {
    const model = breakingOff("It is ", () => ({ text: second, gapMs: 2 }));
    await using api = await connect(model.script);
    assert.equal(await api.chat.stream(HELLO).on("content", model.shown).finalContent(), expected);
  }
});

Deno.test("whatever is withdrawn and whenever it is read, the stream ends in the final text", async () => {
  const step = fc.oneof(fc.constantFrom("a", "b", " ", "ab\n"), fc.nat(4), fc.constant(undefined));
  const property = fc.property(fc.array(step, { maxLength: 30 }), (steps) => {
    const live = new LiveText();
    let [text, sent] = ["", ""];
    for (const step of [...steps, "."]) {
      if (step === undefined) sent += live.take();
      else if (typeof step === "string") live.add(step), text += step;
      else live.withdraw(step), text = text.slice(0, Math.max(0, text.length - step));
    }
    live.endRound();
    assert.equal((sent + live.take()).split(RESTART).at(-1), text);
  });
  await fc.assert(property, { seed: 7, numRuns: 500 });
});

Deno.test("a failed run is an error that the client does not retry, streamed or not", async () => {
  await using api = await connect(() => ({ status: 401, text: "the provider's own words" }));
  for (const stream of [false, true]) {
    const error = await api.chat.create({ ...HELLO, stream }).catch((error) => error);
    assert.ok(error instanceof OpenAI.InternalServerError);
    assert.deepEqual([error.status, error.type, error.code], [502, "server_error", "auth_failed"]);
    assert.doesNotMatch(error.message, /own words/);
    assert.equal((await api.acme.get(`/v1/requests/${error.requestID}`)).body.request.state, "failed");
  }
  assert.equal(api.calls.length, 2);
});

Deno.test("a failure after text has been streamed is thrown by the stream", async () => {
  const model = breakingOff("So far", () => ({ status: 400 }));
  await using api = await connect(model.script);
  let text = "";
  await assert.rejects(async () => {
    for await (const chunk of await api.chat.create({ ...HELLO, stream: true })) {
      if ((text += chunk.choices[0].delta.content)) model.shown();
    }
  }, (error) => error instanceof OpenAI.APIError && error.code === "invalid_request");
  assert.equal(text, "So far");
});

Deno.test("bad requests are OpenAI's errors, start no run and keep no slot", async () => {
  await using api = await connect(undefined, { ARBITER_TENANT_MAX_CONCURRENT: "1" });
  const saying = (content: unknown, role = "user") => ({ messages: [{ role, content }] });
  for (
    const [fields, status, message] of [
      [{ model: "gpt-4.1" }, 404, /agent's id/],
      [{ messages: [] }, 400, /messages must not be empty/],
      [saying("Be kind.", "system"), 400, /must hold a user message/],
      [saying("hi", "robot"), 400, /messages\[0\]\.role must be one of/],
      [saying([{ type: "input_audio" }]), 400, /messages\[0\]\.content\[0\]\.type must be text or image_url/],
      [saying([{ type: "image_url", image_url: { url: "cat.png" } }]), 400, /url must be an http/],
      [{ n: 2 }, 400, /n must be 1/],
    ] as [object, number, RegExp][]
  ) await assert.rejects(api.chat.create({ ...HELLO, ...fields }), { status, message, type: "invalid_request_error" });
  const stranger = api.client.withOptions({ apiKey: "atr_wrong" });
  await assert.rejects(stranger.models.list(), { status: 401, code: "invalid_api_key" });
  await assert.rejects(api.client.embeddings.create({ model: "index", input: "hi" }), OpenAI.NotFoundError);
  assert.deepEqual((await api.acme.get("/v1/requests")).body.requests, []);
});

Deno.test("a run outlives its client and holds its slot, until it is cancelled by its request id", async () => {
  const script = replies({ text: "thinking", ending: "hang" }, "pong");
  await using api = await connect(script, { ARBITER_TENANT_MAX_CONCURRENT: "1" });
  const { data: stream, request_id } = await api.chat.create({ ...HELLO, stream: true }).withResponse();
  for await (const chunk of stream) if (chunk.choices[0].delta.content) break;
  const refusal = { status: 429, type: "rate_limit_error", code: "rate_limit_exceeded" };
  await assert.rejects(api.chat.create(HELLO, { maxRetries: 0 }), refusal);
  assert.equal((await api.acme.post(`/v1/requests/${request_id}/cancel`)).status, 200);
  await until(() => !api.server.services.runs.count);
  assert.equal((await api.chat.create(HELLO)).choices[0].message.content, "pong");
});

Deno.test("with ARBITER_OPENAI_CANCEL_ON_CLOSE, a client that hangs up cancels its run", async () => {
  await using api = await connect(() => ({ text: "thinking", ending: "hang" }), {
    ARBITER_OPENAI_CANCEL_ON_CLOSE: "1",
  });
  for await (const chunk of await api.chat.create({ ...HELLO, stream: true })) {
    if (chunk.choices[0].delta.content) break;
  }
  await until(async () => (await api.states())[0] === "canceled");
});

Deno.test("response_format gives the checked JSON alone, and a stream never shows a draft", async () => {
  const schema = { type: "object", properties: { n: { type: "integer" }, gap: { const: null } }, required: ["n"] };
  const script = ["Let me look.\n/todo list", '{"n": 1, "gap": 5}', '```json\n{"n": 1}\n```'];
  await using api = await connect(({ n }) => script[n % 3]);
  const asked = { ...HELLO, response_format: { type: "json_schema" as const, json_schema: { name: "n", schema } } };
  assert.equal((await api.chat.create(asked)).choices[0].message.content, '{"n": 1}');
  const chunks = await Array.fromAsync(await api.chat.create({ ...asked, stream: true }));
  assert.equal(chunks.map(({ choices }) => choices[0].delta.content ?? "").join(""), '{"n": 1}');
});

Deno.test("json_object wants an object, text wants nothing, and a bad schema starts no run", async () => {
  await using api = await connect(() => "[1]");
  const ask = (response_format: object, stream = false) =>
    api.chat.create({ ...HELLO, response_format, stream } as never);
  const remote = { type: "json_schema", json_schema: { name: "x", schema: { $ref: "http://127.0.0.1/schema" } } };
  await assert.rejects(ask(remote), { status: 400, message: /output schema is refused/ });
  await assert.rejects(ask({ type: "yaml" }), { status: 400, message: /response_format.type must be one of/ });
  assert.equal(api.calls.length, 0);
  assert.equal((await ask({ type: "text" })).choices[0].message.content, "[1]");
  for (const stream of [false, true]) {
    await assert.rejects(ask({ type: "json_object" }, stream), { status: 422, code: "invalid_output" });
  }
});

Deno.test("reasoning is part of no answer", async () => {
  await using api = await connect(() => ({ thinking: "a private thought", text: "<think>private too</think>Yes." }));
  for (const [path, body] of [["chat/completions", HELLO], ["responses", { model: "index", input: "hi" }]] as const) {
    for (const stream of [false, true]) {
      const { text, headers } = await api.acme.post(`/openai/v1/${path}`, { ...body, stream });
      assert.deepEqual([text.includes("Yes."), text.includes("private")], [true, false]);
      assert.match((await api.acme.get(`/v1/requests/${headers.get("x-request-id")}/events`)).text, /event: reasoning/);
    }
  }
});

Deno.test("a browser may send the official client's headers, and read those of the answer", async () => {
  await using api = await connect();
  const asked = { origin: "https://app.example", "access-control-request-headers": "x-stainless-os,traceparent" };
  const preflight = await api.server.as().call("OPTIONS", "/openai/v1/responses", undefined, asked);
  assert.match(preflight.headers.get("access-control-allow-headers")!, /Authorization.*x-stainless-os,traceparent/);
  const { headers } = await api.acme.post("/openai/v1/chat/completions", HELLO);
  assert.match(headers.get("access-control-expose-headers")!, /Retry-After, X-Request-Id, X-Should-Retry/);
});
