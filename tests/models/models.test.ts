import assert from "node:assert/strict";
import { readKey } from "../../src/models/keys.ts";
import { Models, NoModelError } from "../../src/models/models.ts";
import { HOSTED, usualApi } from "../../src/models/services.ts";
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

Deno.test("a fault in providers.json or prices.json names the file, line and field", async () => {
  const cases = [
    ["providers.json", { x: { base_url: "localhost" } }, /providers.json:3: x.base_url must start with http/],
    ["providers.json", { x: { base_url: "http://h", api_key_env: "sk-1" } }, /:4: x.api_key_env must name a variable/],
    ["providers.json", { openai: { base_url: "http://h" } }, /"openai" is a built-in provider/],
    ["providers.json", { "my host": { base_url: "http://h" } }, /:2: my host must be .*letters/],
    ["providers.json", { x: { url: "http://h" } }, /:2: x.base_url is required/],
    [
      "providers.json",
      { x: { base_url: "http://h", tool_calls: "yes" } },
      /x.tool_calls must be one of auto, native, text/,
    ],
    ["providers.json", { gemini: { api: "responses" } }, /gemini.api cannot be set/],
    ["prices.json", { m: { input: -1, output: 1 } }, /prices.json:3: m.input must be at least 0/],
    ["prices.json", { m: { input: 1 } }, /m.output is required/],
  ] as const;
  for (const [name, content, message] of cases) {
    await using world = new World();
    world.put(name, content);
    await assert.rejects(Models.load(await world.config()), message);
  }
});

Deno.test("an unknown key is a warning with its line and the nearest known key, and its value is never shown", async () => {
  await using world = new World();
  world.put("providers.json", { x: { base_url: "http://h", api_key: "sk-inline", toolCalls: "native", colour: 1 } });
  world.put("prices.json", { m: { input: 1, output: 1, context_window: 9000 } });
  const { warnings } = await Models.load(await world.config());
  const expected = [
    /providers.json:4: x has the unknown key "api_key".*did you mean "api_key_env"/,
    /"toolCalls".*did you mean "tool_calls"/,
    /"colour".*the known keys are base_url, /,
    /prices.json:5: .*"context_window".*did you mean "context"/,
  ];
  assert.equal(warnings.length, expected.length);
  expected.forEach((pattern, i) => assert.match(warnings[i], pattern));
  assert.doesNotMatch(warnings.join(), /sk-inline/);
});

Deno.test("a key file may assign its key as a shell script or a .env file does", async () => {
  await using world = new World();
  const keyIn = async (text: string) => {
    world.put("api_key", text);
    return readKey(await world.config(NO_KEYS), "ANTHROPIC_API_KEY", "api_key");
  };
  const forms = [
    "sk-a1",
    "'sk-a1'\r\n",
    "ANTHROPIC_API_KEY=sk-a1",
    '\ufeff# mine\r\nexport ANTHROPIC_API_KEY="sk-a1" # work\r\n',
    "key = 'sk-a1';",
    "OPENAI_API_KEY=sk-other\nANTHROPIC_API_KEY=sk-a1\n",
  ];
  for (const form of forms) assert.equal(await keyIn(form), "sk-a1", form);
  for (const padded of ["YWJjZA==", "YWJjZGU="]) assert.equal(await keyIn(padded), padded);
  for (const blank of ["ANTHROPIC_API_KEY=", 'ANTHROPIC_API_KEY=""']) assert.equal(await keyIn(blank), undefined);
  await assert.rejects(keyIn("OPENAI_API_KEY=sk-other"), /api_key does not set ANTHROPIC_API_KEY/);
});

Deno.test("the spelling is the agent's choice, else the service's, else the environment's", async () => {
  await using world = new World();
  const base_url = world.model.url;
  world.put("providers.json", {
    plain: { base_url },
    able: { base_url, tool_calls: "native" },
    gemini: { tool_calls: "text" },
  });
  const ids = ["claude-x", "gpt-x", "gemini/x", "ollama/tools", "ollama/x", "plain/x", "able/x"];
  const native = async (ARBITER_TOOL_CALLS: string, chosen?: "auto" | "text") => {
    const models = await Models.load(await world.config({ ARBITER_TOOL_CALLS }));
    const answers = await Promise.all(ids.map((id) => models.takesTools(id, chosen)));
    return ids.filter((_, i) => answers[i]);
  };
  assert.deepEqual(await native(""), ["claude-x", "gpt-x", "ollama/tools", "able/x"]);
  assert.deepEqual(await native("text"), ["able/x"]);
  assert.deepEqual(await native("native"), ids.toSpliced(2, 1));
  assert.deepEqual(await native("native", "text"), []);
  assert.deepEqual(await native("text", "auto"), ["claude-x", "gpt-x", "gemini/x", "ollama/tools"]);
  await assert.rejects(native("yes"), /ARBITER_TOOL_CALLS must be auto or native or text/);
});

Deno.test("OpenAI's own address gets the Responses API, and any other Chat Completions, unless told otherwise", async () => {
  assert.deepEqual(
    ["https://api.openai.com/v1", "https://eu.api.openai.com/v1", "https://notapi.openai.com.example/v1"].map(usualApi),
    ["responses", "responses", "chat"],
  );
  await using world = new World();
  const send = async (env = {}) => {
    const models = await Models.load(await world.config(env));
    await models.call(["gpt-x"], { system: "", messages: [], signal: new AbortController().signal });
    return world.model.calls.at(-1)!;
  };
  assert.equal((await send()).path, "/v1/chat/completions");
  const { path, body } = await send({ ARBITER_OPENAI_API: "responses" });
  assert.deepEqual([path, body.store], ["/v1/responses", false]);
  world.put("providers.json", { openai: { api: "chat" } });
  assert.equal((await send({ ARBITER_OPENAI_API: "responses" })).path, "/v1/chat/completions");
});

Deno.test("the models that are listed are ones that the SDKs know as current", () => {
  const types = (specifier: string) =>
    Deno.readTextFileSync(new URL(import.meta.resolve(specifier).replace(/mjs$/, "d.mts")));
  const known = types("@anthropic-ai/sdk/resources/messages/messages") + types("openai/resources/shared");
  const listed = HOSTED.slice(0, 2).flatMap(({ models }) => [...models]);
  assert.deepEqual(listed.filter((model) => !known.includes(`'${model}'`)), []);
});
