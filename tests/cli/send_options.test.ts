// The built program, as a script would call it.
import assert from "node:assert/strict";
import { byModel } from "../support/turn.ts";
import { until, World } from "../support/world.ts";

const SCHEMA =
  '\ufeff{"type": "object", "required": ["risk"], // a comment\r\n"properties": {"risk": {"enum": ["low"]}}}';

Deno.test("--schema gives the value as output, and every streamed event has its time", async () => {
  await using world = new World(() => '```json\n{"risk": "low"}\n```');
  world.put(`${world.cwd}/s.json`, SCHEMA);
  const printed = async (flag: string) =>
    (await world.run([flag, "--schema", "s.json", "--send", "index", "go"])).stdout.trim().split("\n")
      .map((line) => JSON.parse(line));
  const began = Date.now();
  const [[result], events] = await Promise.all([printed("--json"), printed("--stream-json")]);
  assert.deepEqual([result.content, result.output, events.at(-1).output], ['{"risk": "low"}', { risk: "low" }, {
    risk: "low",
  }]);
  assert.ok(events.every(({ ts }) => ts >= began && ts <= Date.now()));
});

Deno.test("a schema that cannot be used is refused before any model call", async () => {
  await using world = new World();
  const files = { empty: "", torn: '{\n"type": ', remote: `{"$ref": "${world.serve(() => assert.fail())}/s.json"}` };
  for (const [name, text] of Object.entries(files)) world.put(`${world.cwd}/${name}`, text);
  await Promise.all([...Object.keys(files), "missing"].map(async (name) => {
    const { error, error_code } = JSON.parse(
      (await world.run(["--json", "--schema", name, "--send", "index", "go"])).stdout,
    );
    assert.deepEqual([error.includes(name), error_code], [true, "invalid_request"]);
  }));
  assert.equal(world.model.calls.length, 0);
});

Deno.test("--max-rounds and --effort override the agent's file", async () => {
  await using world = new World(() => "/list");
  world.agent("a", { model: "claude-sonnet-5-5", max_rounds: 50, effort: "high" });
  const { stdout } = await world.run(["--json", "--max-rounds", "2", "--effort", "low", "--send", "a", "go"]);
  assert.equal(JSON.parse(stdout).error_code, "round_limit");
  assert.deepEqual(world.model.calls.map(({ body }) => body.output_config.effort), ["low", "low"]);
});

Deno.test("a run warns once of the files that it depends on, and of no others", async () => {
  await using world = new World(byModel({ index: ["/agent a one\n/agent a two", "done"], a: ["ok"], quiet: ["ok"] }));
  world.agent("a", { max_round: 3 });
  world.agent("unused", { colour: "red" });
  world.agent("quiet", { capabilities: ["/read"] });
  world.put("agents/notes.txt", "");
  const [leader, quiet] = await Promise.all(["index", "quiet"].map((id) => world.run(["--send", id, "go"])));
  assert.match(leader.stderr, /^WARN: no agent was loaded from notes.txt;.*\nWARN: .*a\.json:4: unknown key.*\n$/);
  assert.equal(quiet.stderr, "");
});

Deno.test("--list-agents gives each agent's origin, and what is wrong", async () => {
  await using world = new World();
  const home = world.put("agents/writer.md", '---\ndescription: "Mine\\e[2J"\n---');
  const theirs = world.put(`${world.cwd}/.arbiter/agents/local.yaml`, "tools: Read");
  world.put("agents/bad.json", "{");
  const [json, plain] = await Promise.all([world.run(["--list-agents", "--json"]), world.run(["--list-agents"])]);
  const { agents, faults } = JSON.parse(json.stdout);
  const origins = Object.fromEntries(
    agents.map(({ id, source, path }: Record<string, string>) => [id, [source, path]]),
  );
  assert.deepEqual([origins.index, origins.writer, origins.local], [["built-in", null], ["home", home], [
    "repository",
    theirs,
  ]]);
  assert.match(faults[0], /bad.json:1/);
  assert.match(plain.stdout, /^writer +\/\S+writer.md +Mine$/m);
  assert.match(plain.stderr, /^WARN: .*bad.json:1/);
});

Deno.test("kill -9 loses no finished round of a named history", async () => {
  await using world = new World(byModel({ index: ["/exec echo code-$((70+7))", { ending: "hang" }, "fine"] }));
  const first = world.start(["--continue", "n", "--send", "index", "go"]);
  await until(() => world.model.calls.length === 2);
  await first.kill();
  assert.deepEqual(await world.run(["--continue", "n", "--send", "index", "next"]), {
    code: 0,
    stdout: "fine\n",
    stderr: "",
  });
  assert.match(world.model.calls[2].all, /code-77[^]*cut short[^]*next/);
});
