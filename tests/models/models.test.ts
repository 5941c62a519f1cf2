import assert from "node:assert/strict";
import { Models, NoModelError } from "../../src/models/models.ts";
import { ollamaUrl } from "../../src/models/providers/ollama/host.ts";
import { HOSTED } from "../../src/models/services.ts";
import { World } from "../support/world.ts";

const NO_KEYS = { ANTHROPIC_API_KEY: "", OPENAI_API_KEY: "", GEMINI_API_KEY: "" };

Deno.test("an id picks its provider, and an unknown one says what ids look like", async () => {
  await using world = new World();
  const models = await Models.load(await world.config());
  const routes = ["claude-x", "gpt-4.1", "o3", "gemini/g", "ollama/hf.co/a/b:q4"].map((id) => models.route(id));
  assert.deepEqual(
    routes.map(({ service, model }) => `${service.name} ${model}`),
    ["anthropic claude-x", "openai gpt-4.1", "openai o3", "gemini g", "ollama hf.co/a/b:q4"],
  );
  assert.throws(() => models.route("olama/x"), { code: "not_found", message: /did you mean "ollama"/ });
  for (const id of ["llama3", "ollama/"]) assert.throws(() => models.route(id), /an id starts with/);
});

Deno.test("the default model is the flag, the variable, the file, a provider with a key, then Ollama's first", async () => {
  const installed = ["nomic-embed-text", "first", "second"];
  await using world = new World(undefined, { installed });
  const chosen = async (env = {}, model?: string) =>
    (await Models.load(await world.config(env), { model })).defaultModel();
  assert.equal(await chosen({ ARBITER_MODEL: "variable" }, "flag"), "flag");
  assert.equal(await chosen({ ARBITER_MODEL: "variable" }), "variable");
  assert.equal(await chosen(), "ollama/index");
  Deno.removeSync(`${world.home}/master_model`);
  assert.equal(await chosen(), HOSTED[0].defaultModel);
  assert.equal(await chosen({ ANTHROPIC_API_KEY: "" }), HOSTED[1].defaultModel);
  assert.equal(await chosen(NO_KEYS), "ollama/first");
  installed.length = 0;
  await assert.rejects(chosen(NO_KEYS), NoModelError);
});

Deno.test("a key file is secret even when its variable wins, and a broken one then stops nothing", async () => {
  await using world = new World();
  world.put("api_key", "key-from-the-file\n");
  world.put("openai_api_key", Uint8Array.of(0xc3, 0x28, 0));
  const config = await world.config();
  await Models.load(config);
  assert.equal(config.secrets.redact("key-from-the-file"), "[redacted]");
  await assert.rejects(Models.load(await world.config(NO_KEYS)), /openai_api_key:1/);
});

Deno.test("prices come from prices.json, then the table; Ollama is free and the rest are unknown", async () => {
  await using world = new World();
  world.put("prices.json", { "gpt-4.1": { input: 1, output: 10, cache_read: 100, context: 9000 } });
  const models = await Models.load(await world.config());
  const cost = async (id: string) =>
    (await models.price(id))?.cost({ input: 1e5, output: 1e5, cacheRead: 1e5, cacheWrite: 0 });
  assert.deepEqual([await cost("openai/gpt-4.1"), await models.contextWindow("openai/gpt-4.1")], [11.1, 9000]);
  assert.equal((await cost("claude-sonnet-4-6"))?.toFixed(2), "1.83");
  assert.deepEqual([await cost("ollama/any"), await cost("openai/unheard-of")], [0, undefined]);
});

Deno.test("each provider's default model has a price, so that a spending cap works on it", async () => {
  await using world = new World();
  const models = await Models.load(await world.config());
  for (const { defaultModel } of HOSTED) assert.ok(await models.price(defaultModel), defaultModel);
});

Deno.test("a fault in providers.json or prices.json names the file, line and field", async () => {
  const cases = [
    ["providers.json", { x: { base_url: "localhost" } }, /providers.json:3: x.base_url must start with http/],
    ["providers.json", { x: { base_url: "http://h", api_key_env: "sk-1" } }, /:4: x.api_key_env must name a variable/],
    ["providers.json", { openai: { base_url: "http://h" } }, /"openai" is a built-in provider/],
    ["providers.json", { "my host": { base_url: "http://h" } }, /:2: my host must be .*letters/],
    ["prices.json", { m: { input: -1, output: 1 } }, /prices.json:3: m.input must be at least 0/],
    ["prices.json", { m: { input: 1 } }, /m.output is required/],
  ] as const;
  for (const [name, content, message] of cases) {
    await using world = new World();
    world.put(name, content);
    await assert.rejects(Models.load(await world.config()), message);
  }
});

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
