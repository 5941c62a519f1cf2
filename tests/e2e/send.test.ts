import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { MB } from "../../src/base/text.ts";
import { statOrMissing } from "../../src/config/files.ts";
import { replies } from "../support/model.ts";
import { obedient } from "../support/turn.ts";
import { until, World } from "../support/world.ts";

const eventsIn = (stdout: string) => stdout.trimEnd().split("\n").map((line) => JSON.parse(line));

Deno.test("--send prints the final reply alone, with piped input added to the message", async () => {
  await using world = new World(replies("Looking.\n/exec echo hidden", "Notes ✓"));
  const input = Buffer.from("\ufeffcafé\r\nfix\r\n", "utf16le");
  const result = await world.run(["--send", "writer", "release", "--notes"], { input });
  assert.deepEqual(result, { code: 0, stdout: "Notes ✓\n", stderr: "" });
  assert.equal(world.model.calls[0].last, "release --notes\n\ncafé\nfix\n");
});

Deno.test("piped input may be the whole message, is warned of if it is not UTF-8, and can be ignored", async () => {
  await using world = new World();
  const { stderr } = await world.run(["--send", "index"], { input: Buffer.from("a\ncafé", "latin1") });
  assert.match(stderr, /^WARN: .* read as windows-1252/);
  await world.run(["--no-stdin", "--send", "index", "typed"], { input: "piped" });
  assert.deepEqual(world.model.calls.map(({ last }) => last), ["a\ncafé", "typed"]);
});

Deno.test("--json has the reply, tokens and cost, and --model overrides the agent's own", async () => {
  await using world = new World();
  world.agent("a");
  const { stdout } = await world.run(["--json", "--model", "claude-sonnet-4-6", "--send", "a", "hi"]);
  const { duration_ms, ...rest } = JSON.parse(stdout);
  assert.deepEqual(rest, { ok: true, content: "pong", input_tokens: 20, output_tokens: 5, cost_usd: 0.000135 });
  assert.ok(duration_ms >= 0);
});

Deno.test("--stream-json starts with request_received and ends with done, even if the run cannot start", async () => {
  await using world = new World(obedient);
  const events = eventsIn((await world.run(["--stream-json", "--send", "index", "/write a\né\n/endwrite"])).stdout);
  assert.deepEqual([events[0].type, events.at(-1).content, events.at(-1).files_bytes], ["request_received", "done", 3]);
  const failed = eventsIn((await world.run(["--stream-json", "--send", "nobody", "hi"])).stdout);
  assert.deepEqual(failed.map(({ type }) => type), ["request_received", "error", "done"]);
});

Deno.test("every failure is one ERR line, exit 1 and one object under --json", async (t) => {
  type Case = { args?: string[]; agent?: string; env?: Record<string, string>; input?: Uint8Array; file?: string };
  const cases: [code: string, message: RegExp, Case][] = [
    ["agent_not_found", /unknown agent "no body"/, { agent: "no\nbody" }],
    ["agent_not_found", /writer.json:1: not valid JSON/, { agent: "writer", file: "agents/writer.json" }],
    ["not_found", /unknown model/, { args: ["--model", "llama"] }],
    ["auth_failed", /set OPENAI_API_KEY/, { args: ["--model", "gpt-4.1"], env: { OPENAI_API_KEY: "" } }],
    ["auth_failed", /wrong key \[redacted\]/, { args: ["--model", "claude-refuses"] }],
    ["timeout", /raise --timeout/, { args: ["--timeout", "0.2", "--model", "ollama/hangs"] }],
    ["budget_exceeded", /cap of \$0 /, { args: ["--max-cost", "0"] }],
    ["budget_exceeded", /prices.json/, { args: ["--model", "openai/unheard-of"], env: { ARBITER_MAX_COST_USD: "1" } }],
    ["invalid_request", /providers.json:1/, { file: "providers.json" }],
    ["invalid_request", /ARBITER_EXEC_TIMEOUT/, { env: { ARBITER_EXEC_TIMEOUT: "soon" } }],
    ["invalid_request", /limit of 16 MiB/, { input: new Uint8Array(16 * MB + 1) }],
    ["invalid_request", /binary data/, { input: Uint8Array.of(0x1f, 0x8b, 8, 0, 0) }],
    ["invalid_request", /--continue takes a name/, { args: ["--continue", "../x"] }],
  ];
  for (const [code, message, { args = [], agent = "index", file, ...options }] of cases) {
    await t.step(message.source, async () => {
      const refusal = { status: 401, text: "wrong key test-anthropic-key" };
      await using world = new World(({ model }) => model === "hangs" ? { ending: "hang" } : refusal);
      if (file) world.put(file, "{");
      const result = await world.run(["--json", ...args, "--send", agent, "hi"], options);
      const json = JSON.parse(result.stdout);
      assert.deepEqual([result.code, json.ok, json.error_code], [1, false, code]);
      assert.match(result.stderr, /^ERR: .*\n$/);
      assert.match(result.stderr, message);
    });
  }
});

Deno.test("with no model set up, it says how to get one", async () => {
  await using world = new World(undefined, { installed: [] });
  Deno.removeSync(`${world.home}/master_model`);
  const env = { ANTHROPIC_API_KEY: "", OPENAI_API_KEY: "", GEMINI_API_KEY: "" };
  const { code, stdout, stderr } = await world.run(["--send", "index", "hi"], { env });
  assert.deepEqual([code, stdout], [1, ""]);
  assert.match(stderr, /^ERR: no model.*\n.*ANTHROPIC_API_KEY.*\n.*ollama pull.*\n$/);
});

Deno.test("a proxy carries calls to other hosts, and none to a model on this machine", async () => {
  await using world = new World();
  const proxied: string[] = [];
  const HTTP_PROXY = world.serve(({ url }) => new Response(`${proxied.push(url)}`, { status: 403 }));
  assert.equal((await world.run(["--send", "index", "hi"], { env: { HTTP_PROXY } })).stdout, "pong\n");
  await world.run(["--send", "index", "hi"], { env: { HTTP_PROXY, OLLAMA_HOST: "http://model.invalid" } });
  assert.deepEqual(proxied, ["http://model.invalid/api/show", "http://model.invalid/api/chat"]);
});

Deno.test("a destructive command needs --yes", async () => {
  await using world = new World(obedient);
  const path = world.put(`${world.cwd}/folder/file`, "");
  await world.run(["--send", "index", "/exec rm -r folder"]);
  assert.ok(statOrMissing(path) && world.model.calls[1].last.includes("--yes"));
  await world.run(["--yes", "--send", "index", "/exec rm -r folder"]);
  assert.equal(statOrMissing(path), undefined);
});

Deno.test("runs that overlap on a new home folder keep every note and every turn of a named history", async () => {
  const names = ["one", "two", "three", "four"];
  const together = Promise.withResolvers<void>();
  await using world = new World((call) => together.promise.then(() => obedient(call)));
  Deno.removeSync(world.home, { recursive: true });
  const run = (message: string) => world.run(["--model", "ollama/m", "--continue", "job", "--send", "index", message]);
  const running = Promise.all(names.map((name) => run(`/mem write note ${name}`)));
  await until(() => world.model.calls.length === names.length);
  together.resolve();
  for (const result of await running) assert.deepEqual(result, { code: 0, stdout: "done\n", stderr: "" });
  await run("/mem read");
  const { messages, last } = world.model.calls.at(-1)!;
  assert.deepEqual([messages.length, last.match(/^note /gm)?.length], [names.length * 4 + 3, names.length]);
});

Deno.test("a named history is compacted as it grows", async () => {
  await using world = new World(({ system }) => system.startsWith("You summarise") ? "the gist" : "ok");
  world.put("prices.json", { "ollama/index": { input: 0, output: 0, context: 8000 } });
  for (const letter of "abc") await world.run(["--continue", "job", "--send", "index", letter.repeat(7000)]);
  const saved = Deno.readTextFileSync(`${world.home}/histories/job.json`);
  assert.match(saved, /the gist[^]*ccc/);
  assert.doesNotMatch(saved, /aaa/);
});

Deno.test("--init writes the starters, keeps edits, and resets them with --force", async () => {
  await using world = new World();
  world.agent("writer");
  const { stdout } = await world.run(["init"]);
  assert.match(stdout, /^Initialized ~\/.arbiter\/\nWrote 8 agents in .*\/agents\/\n[^]*Kept 1 .*\n {2}writer.json\n$/);
  assert.match((await world.run(["--init", "-f"])).stdout, /Reset 9 agents/);
  assert.equal(JSON.parse(Deno.readTextFileSync(`${world.home}/agents/writer.json`)).name, "Writer");
});

Deno.test("--doctor calls no model, prints no key, and fails on a fault", async () => {
  await using world = new World(undefined, { installed: ["index:latest"] });
  assert.equal((await world.run(["--doctor"])).code, 0);
  world.agent("absent");
  world.put("agents/broken.json", "[");
  const { code, stdout } = await world.run(["--doctor"]);
  assert.deepEqual([code, world.model.calls, /test-\w+-key/.test(stdout)], [1, [], false]);
  assert.match(stdout, /✗ .*broken.json:1[^]*✗ absent: .*ollama pull absent/);
});
