import assert from "node:assert/strict";
import { LLMock } from "@copilotkit/aimock";
import type { Completion } from "../../src/models/call.ts";
import type { Message } from "../../src/models/types.ts";
import { THOUGHT_SIGNATURE } from "../support/dialects/chat.ts";
import { ENCRYPTED_REASONING } from "../support/dialects/responses.ts";
import { replies } from "../support/model.ts";
import { turn } from "../support/turn.ts";
import { World } from "../support/world.ts";
import { caller, events, testEach, TOOL_MODELS, user, withTools } from "./caller.ts";

const read = (path: string) => ({ name: "read", input: { path } });
const MUSING = { thinking: "a musing", text: "Looking.", calls: [read("a"), read("世界")] };

/** A reply as a history holds it, and a result for each of its calls. */
const answered = ({ text, calls = [], reasoning }: Completion): Message[] => [
  { role: "assistant", content: text, calls, reasoning: JSON.parse(JSON.stringify(reasoning ?? null)) ?? undefined },
  { role: "user", content: "", results: calls.map(({ id }, i) => ({ id, ok: true, content: `result ${i}` })) },
];

Deno.test("every adapter makes a tool round trip with an independent mock", async () => {
  await using world = new World();
  const mock = new LLMock({ port: 0, host: "127.0.0.1", chunkSize: 3 });
  mock.addFixture({
    match: {
      predicate: ({ messages }) => messages.some(({ role, content }) => role === "tool" && content === "result 1"),
    },
    response: { content: "Both are read." },
  });
  const toolCalls = ["a.txt", "café.txt"].map((path) => ({ name: "read", arguments: JSON.stringify({ path }) }));
  mock.addFixture({ match: { toolName: "read" }, response: { toolCalls } });
  const url = await mock.start();
  world.defer(() => mock.stop());
  const env = { ANTHROPIC_BASE_URL: url, OLLAMA_HOST: url, OPENAI_BASE_URL: `${url}/v1`, GEMINI_BASE_URL: `${url}/v1` };
  const { call, waits, warnings } = await caller(world, { ...env, ARBITER_TOOL_CALLS: "native" });
  for (const id of TOOL_MODELS) {
    const first = await call(id, withTools());
    assert.deepEqual(first.calls?.map(({ id: _, ...made }) => made), toolCalls, id);
    const second = await call(id, withTools([user("hello"), ...answered(first)]));
    assert.deepEqual([second.text, second.stop, second.calls], ["Both are read.", "complete", undefined], id);
  }
  assert.deepEqual([waits, warnings, world.model.calls], [[], [], []]);
});

testEach(TOOL_MODELS, "gets its own reasoning back, and no other model does", async (id) => {
  await using world = new World(() => MUSING);
  const { call, warnings } = await caller(world);
  let thoughts = "";
  const history = [user("hello")];
  for (let round = 0; round < 3; round++) {
    const reply = await call(id, { ...withTools(history), onReasoning: (delta) => thoughts += delta });
    assert.deepEqual([reply.text, reply.calls?.map((made) => JSON.parse(made.arguments).path)], ["Looking.", [
      "a",
      "世界",
    ]]);
    history.push(...answered(reply));
  }
  const mark = { "responses/test": ENCRYPTED_REASONING, "gemini/test": THOUGHT_SIGNATURE }[id] ?? "a musing";
  const marks = () => JSON.stringify(world.model.calls.at(-1)!.body).split(mark).length - 1;
  assert.deepEqual([marks(), thoughts, world.model.calls[2].last], [2, "a musing".repeat(3), "result 0\nresult 1"]);
  for (const other of [`${id}-2`, ...TOOL_MODELS.filter((other) => other !== id)]) {
    await call(other, withTools(history));
    assert.equal(marks(), 0, other);
  }
  assert.deepEqual([world.model.refusals, warnings], [[], []]);
});

Deno.test("Claude's thinking is dropped once the prompt or an earlier message has changed", async () => {
  await using world = new World(() => MUSING);
  const { call } = await caller(world);
  const blocksSent = () => JSON.stringify(world.model.calls.at(-1)!.body).split('"signature"').length - 1;
  const history = [user("hello")];
  const round = async () => history.push(...answered(await call("claude-test", withTools(history))));
  await round();
  await round();
  await call("claude-test", withTools(history, "another prompt"));
  assert.equal(blocksSent(), 0);
  history[2].results![0].content = "cut down";
  await round();
  assert.equal(blocksSent(), 1, "the block before the change still holds");
  await round();
  assert.deepEqual([blocksSent(), world.model.refusals], [2, []]);
});

Deno.test("a refused signature is repaired by sending the call again without it", async () => {
  for (const id of ["claude-test", "responses/test", "gemini/test"]) {
    await using world = new World(replies(MUSING, "done"));
    const { call, warnings } = await caller(world);
    const reply = JSON.stringify(await call(id, withTools())).replace(/(signature|encrypted_content)":"/g, "$&spoilt");
    assert.equal((await call(id, withTools([user("hello"), ...answered(JSON.parse(reply))]))).text, "done");
    assert.deepEqual([world.model.refusals.length, world.model.calls[1].tools, warnings], [1, ["read"], []]);
  }
});

testEach(TOOL_MODELS, "reports a call that the token limit ended, and makes repeated ids unique", async (id) => {
  await using world = new World(() => ({
    calls: [{ ...read("a"), id: "" }, { ...read("b"), id: "" }],
    ending: "limit",
  }));
  const { stop, calls } = await (await caller(world)).call(id, withTools());
  assert.deepEqual([stop, new Set(calls?.map(({ id }) => id).filter(Boolean)).size], ["token_limit", 2]);
});

Deno.test("calls are told apart however a compatible service numbers them", async () => {
  const piece = (index: number | undefined, id: string | undefined, name: string | undefined, json: unknown) => (
    { choices: [{ delta: { tool_calls: [{ index, id, function: { name, arguments: json } }] } }] }
  );
  const streams = [
    [piece(0, "a", "read", '{"n"'), piece(1, "b", "read", '{"n"'), piece(0, "", "", ":1}"), piece(1, "", "", ":2}")],
    [piece(0, "a", "read", '{"n":1}'), piece(0, "b", "read", '{"n":2}')],
    [piece(0, "a", "read", '{"n"'), piece(0, "a", "read", ":1}"), piece(1, "a", "read", { n: 2 })],
    [piece(undefined, "", "read", '{"n":'), piece(undefined, "", "", "1}"), piece(undefined, "", "read", '{"n":2}')],
  ];
  await using world = new World(({ n }) => events(...streams[n], { choices: [{ finish_reason: "stop" }] }));
  const { call } = await caller(world);
  for (const _ of streams) {
    const { calls = [] } = await call("open/test");
    assert.deepEqual(calls.map((made) => made.name + made.arguments), ['read{"n":1}', 'read{"n":2}']);
    assert.notEqual(calls[0].id, calls[1].id);
  }
});

Deno.test("an attempt at a call that the provider could not read is reported, and not sent again", async () => {
  const reasons = ["function_call_filter: MALFORMED_FUNCTION_CALL", "tool_calls"];
  await using world = new World(({ n }) => events({ choices: [{ finish_reason: reasons[n] }] }));
  const { call } = await caller(world);
  for (const _ of reasons) assert.equal((await call("gemini/test", withTools())).stop, "malformed_call");
});

Deno.test("effort is sent as each provider's own setting", async () => {
  await using world = new World();
  const { call } = await caller(world);
  for (const id of ["claude-test", "gemini/test", "responses/test", "ollama/test"]) await call(id, { effort: "high" });
  const [claude, chat, responses, ollama] = world.model.calls.map(({ body }) => body);
  assert.deepEqual(
    [claude.output_config, claude.thinking, chat.reasoning_effort, responses.reasoning, ollama.think],
    [
      { effort: "high" },
      { type: "adaptive", display: "summarized" },
      "high",
      { effort: "high", summary: "auto" },
      "high",
    ],
  );
});

testEach(
  ["claude-test", "openai/test", "ollama/tools"],
  "gets from index a first request of at most 8 KB, and the same prompt and tools in each round",
  async (id) => {
    const list = { thinking: "hm", calls: [{ name: "list", input: {} }] };
    await using world = new World(replies(list, list, "done"));
    assert.equal((await turn(world, { env: { ARBITER_MODEL: id } })).content, "done");
    const [first, ...later] = world.model.calls;
    const bytes = new TextEncoder().encode(JSON.stringify(first.body)).length;
    assert.ok(first.tools.includes("exec") && bytes <= 8192, `${bytes} bytes`);
    for (const { system, body } of later) assert.deepEqual([system, body.tools], [first.system, first.body.tools]);
    assert.deepEqual([later.length, world.model.refusals], [2, []]);
    if (id === "claude-test") {
      assert.match(
        JSON.stringify((later[1].body.messages as object[]).at(-1)),
        /tool_result.*cache_control/,
      );
    }
  },
);
