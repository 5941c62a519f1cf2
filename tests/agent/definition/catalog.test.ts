import assert from "node:assert/strict";
import { INDEX } from "../../../src/agent/definition/starters.ts";
import { sleep } from "../../../src/base/async.ts";
import { loadLocalAgents } from "../../../src/local/setup.ts";
import { obedient, resultsOf } from "../../support/turn.ts";
import { until, World } from "../../support/world.ts";

const load = async (world: World) => loadLocalAgents(await world.config());

Deno.test("index's file tunes it, and does not replace its job", async () => {
  await using world = new World();
  world.put("agents/index.yaml", "max_rounds: 40\nrules: [house rule]\ngoal: Write poems\ntools: Read, Task");
  const catalog = await load(world);
  const { max_rounds, rules, goal, capabilities } = catalog.get("index");
  assert.deepEqual([max_rounds, rules, goal], [40, [...INDEX.rules!, "house rule"], INDEX.goal]);
  assert.deepEqual(capabilities, ["/read", "/agent"]);
  assert.match(catalog.warnings.get("index")![0], /index.yaml: goal ignored/);
  world.put("agents/index.yaml", "approve: [exce]");
  await catalog.load();
  assert.throws(() => catalog.get("index"), /index.yaml:1: approve/);
});

Deno.test("a second file for an id, and whatever else is in the folder, is reported", async () => {
  await using world = new World();
  world.put("agents/a.md", "From Markdown");
  world.put("agents/a.json", { prompt: "From JSON" });
  world.put("agents/b.agent.md", "With a double ending");
  for (const name of ["c.toml", "README.md", "team/d.md", ".DS_Store"]) world.put(`agents/${name}`, "text");
  const catalog = await load(world);
  assert.deepEqual([catalog.get("a").prompt, catalog.get("b").prompt], ["From JSON", "With a double ending"]);
  assert.deepEqual([...catalog.unloaded].map((path) => path.split("/").pop()), ["README.md", "a.md", "c.toml", "team"]);
  assert.match(catalog.warnings.get("a")![0], /a\.md: ignored, since a\.json defines the same agent/);
  assert.throws(() => catalog.get("c"), /c\.toml: ignored, since it is not an agent file/);
});

Deno.test("a repository adds agents, and replaces none", async () => {
  await using world = new World();
  world.put(`${world.root}/.git`, "gitdir: elsewhere");
  world.agent("mine");
  world.put("agents/broken.json", "{");
  for (const id of ["added", "mine", "broken", "Reviewer", "index"]) {
    world.put(`${world.root}/.arbiter/agents/${id}.md`, "Theirs");
  }
  const catalog = await load(world);
  assert.deepEqual(catalog.list().filter(({ prompt }) => prompt).map(({ id }) => id), ["added"]);
  assert.deepEqual([catalog.origins.get("added")!.source, catalog.origins.get("mine")!.source], ["repository", "home"]);
  assert.match(catalog.warnings.get("mine")![0], /mine\.md: ignored, since a repository cannot replace/);
});

Deno.test("a repository's commands grant nothing, and its links lead nowhere outside it", async () => {
  await using world = new World(obedient);
  const folder = `${world.cwd}/.arbiter/agents`;
  world.put(`${folder}/a.yaml`, "tools: Read, Bash(echo:*)\ncommands: [touch]");
  Deno.symlinkSync(world.put("private.txt", "a secret"), `${folder}/leak.md`);
  const catalog = await load(world);
  assert.match(catalog.warnings.get("a")![0], /commands are ignored in a repository/);
  assert.throws(() => catalog.get("leak"), /leads out of the repository/);
  assert.equal((await resultsOf(world, "/exec echo hi\n/exec touch x", { agent: "a" })).match(/ERR/g)?.length, 2);
});

Deno.test("in the user's home folder, the user's agents are not taken for a repository's", async () => {
  await using world = new World();
  world.agent("mine", { commands: ["ls"] });
  const catalog = await loadLocalAgents({ ...await world.config(), cwd: `${world.root}/home` });
  assert.deepEqual([catalog.get("mine").commands, catalog.warnings.size], [["ls"], 0]);
});

Deno.test("the cache serves an unchanged file, and never a changed one", async () => {
  await using world = new World();
  const path = world.put("agents/a.json", { role: "first", colour: 1 });
  world.put("agents/bad.json", "{");
  const cache = `${world.home}/cache/agents.json`;
  const cached = await until(async () => {
    await load(world);
    const text = await Deno.readTextFile(cache).catch(() => "");
    return text.includes("first") && text.includes("bad.json") && text;
  });
  world.put(cache, cached.replace("first", "cache"));
  const catalog = await load(world);
  assert.deepEqual([catalog.get("a").role, catalog.warnings.size, catalog.faults.size], ["cache", 1, 1]);

  const { mtime } = Deno.statSync(path);
  world.put(path, { role: "other", colour: 1 });
  Deno.utimeSync(path, mtime!, mtime!);
  await sleep(30);
  assert.equal((await load(world)).get("a").role, "other");
  world.put(cache, "damaged");
  assert.equal((await load(world)).get("a").role, "other");
});
