import assert from "node:assert/strict";
import { replies } from "../support/model.ts";
import { behindTls, testWithOpenssl } from "../support/tls.ts";
import { World } from "../support/world.ts";

Deno.test("commands see the user's own variables, and none that the launcher or the program set", async () => {
  await using world = new World(replies("/exec env\n", "done"));
  const env = { DENO_NO_PACKAGE_JSON: "mine", lib: "mine", HTTPS_PROXY: world.model.url };
  await world.run(["--send", "index", "go"], { env });
  const seen = world.model.calls[1].last.match(/^(DENO_|LAUNCHER|launcher|NO_PROXY|lib=).*/gm)?.sort();
  assert.deepEqual(seen, [`DENO_DIR=${world.env.DENO_DIR}`, "DENO_NO_PACKAGE_JSON=mine", "lib=mine"]);
});

Deno.test("headers that are meant for OpenAI go to no other service", async () => {
  await using world = new World();
  const env = { OPENAI_CUSTOM_HEADERS: "x-gateway: 1\nauthorization: Bearer theirs", OPENAI_ORG_ID: "org" };
  for (const model of ["openai/m", "gemini/m"]) await world.run(["--model", model, "--send", "index", "go"], { env });
  const sent = world.model.calls.map(({ headers }) =>
    ["x-gateway", "openai-organization", "authorization"].map((name) => headers.get(name))
  );
  assert.deepEqual(sent, [["1", "org", "Bearer theirs"], [null, null, "Bearer test-gemini-key"]]);
});

testWithOpenssl(
  "a private authority is trusted once it is named, and its certificate is refused by name before",
  async () => {
    await using world = new World();
    const { url, authority } = await behindTls(world, world.model.url);
    const OPENAI_BASE_URL = `${url}/v1`;
    const send = (env = {}) =>
      world.run(["--model", "gpt-x", "--send", "index", "go"], { env: { OPENAI_BASE_URL, ...env } });
    assert.match((await send()).stderr, /TLS certificate was refused.*SSL_CERT_FILE/);
    for (const name of ["SSL_CERT_FILE", "NODE_EXTRA_CA_CERTS"]) {
      assert.equal((await send({ [name]: authority })).stdout, "pong\n", name);
    }
  },
);

Deno.test("--doctor --live reports the spelling that worked, and fails for a model that does not act", async () => {
  await using world = new World(({ model, tools, messages, last }) => {
    if (model === "idle" || messages.length > 1) return `It is ${last.match(/\b[0-9a-f]{8}\b/)}.`;
    return tools.length ? { calls: [{ name: "read", input: { path: "code.txt" } }] } : "/read code.txt\n";
  });
  const live = (model: string) => world.run(["--doctor", "--live", "--model", model]);
  const [native, text, idle] = await Promise.all(["claude-sonnet-5-5", "ollama/scripted", "openai/idle"].map(live));
  assert.match(
    native.stdout,
    /✓ claude-sonnet-5-5 read a file through native tool calls \([\d.]+ s, 50 tokens, \$0\.\d+\)/,
  );
  assert.match(text.stdout, /✓ ollama\/scripted read a file through the text form/);
  assert.match(idle.stdout, /✗ openai\/idle answered, but .*ARBITER_TOOL_CALLS=text/);
  assert.deepEqual([native.code, text.code, idle.code], [0, 0, 1]);
});
