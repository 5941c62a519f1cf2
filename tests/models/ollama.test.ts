import assert from "node:assert/strict";
import { sleep } from "../../src/base/async.ts";
import { Models } from "../../src/models/models.ts";
import { ollamaUrl } from "../../src/models/providers/ollama/host.ts";
import { World } from "../support/world.ts";
import { caller, user, withTools } from "./caller.ts";

Deno.test("OLLAMA_HOST is read as Ollama's own client reads it", () => {
  const cases = {
    "0.0.0.0": "http://127.0.0.1:11434",
    ":8000": "http://127.0.0.1:8000",
    "::": "http://[::1]:11434",
    "box:1234": "http://box:1234",
    '"box"': "http://box:11434",
    "http://box": "http://box",
    "https://box/ollama/": "https://box/ollama",
  };
  for (const [value, url] of Object.entries(cases)) assert.equal(ollamaUrl(value), url);
  assert.equal(ollamaUrl(), "http://localhost:11434");
  assert.throws(() => ollamaUrl("ftp://box"), /OLLAMA_HOST must be/);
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

Deno.test("a context in prices.json is the one that Ollama is asked for, above or below the model's own", async () => {
  await using world = new World(undefined, { contextLength: 40_000 });
  const free = { input: 0, output: 0 };
  world.put("prices.json", {
    "ollama/small": { ...free, context: 4096 },
    "ollama/large": { ...free, context: 100_000 },
  });
  const { call } = await caller(world);
  await call("ollama/small");
  await call("ollama/large", { messages: [user("x".repeat(200_000))] });
  const [small, large] = world.model.calls.map(({ body }) => body.options as Record<string, number>);
  assert.deepEqual([small.num_ctx, large.num_ctx, large.num_predict], [4096, 100_000, 8192]);
  assert.ok(small.num_predict < 4096);
});

Deno.test("only models that can chat are listed, by what Ollama says of each", async () => {
  await using world = new World();
  const OLLAMA_HOST = world.serve(async (request) => {
    const models = [{ name: "a", capabilities: ["embedding"] }, { name: "b" }, { name: "c" }];
    if (request.method === "GET") return Response.json({ models });
    return Response.json({ capabilities: (await request.json()).model === "b" ? ["embedding"] : ["completion"] });
  });
  assert.deepEqual(await (await Models.load(await world.config({ OLLAMA_HOST }))).ollama.list(), ["c"]);
});

Deno.test("loading a model is not silence while Ollama still answers", async () => {
  await using world = new World();
  let asked = 0;
  const OLLAMA_HOST = world.serve(async ({ url }) => {
    if (url.endsWith("/api/ps")) return Response.json({ models: [], asked: asked++ });
    while (asked < 3) await sleep(10);
    return Response.json({ message: { content: "loaded" }, done: true });
  });
  const { call, waits } = await caller(world, { OLLAMA_HOST, ARBITER_MODEL_IDLE_SECONDS: "0.1" });
  assert.deepEqual([(await call("ollama/big")).text, waits], ["loaded", []]);
});

Deno.test("a call that Ollama could not read is a malformed call, and is not sent again", async () => {
  const error = "error parsing tool call: raw='{', err=unexpected end of JSON input";
  await using world = new World(({ n }) => Response.json({ error }, { status: n ? 200 : 500 }));
  const { call } = await caller(world);
  for (const _ of [500, 200]) {
    assert.deepEqual(await call("ollama/tools", withTools()), { text: "", stop: "malformed_call" });
  }
});
