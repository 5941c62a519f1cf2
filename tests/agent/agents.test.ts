import assert from "node:assert/strict";
import { parseAgentFile } from "../../src/agent/definition/agent_file.ts";
import { AgentCatalog } from "../../src/agent/definition/catalog.ts";
import { INDEX, STARTERS } from "../../src/agent/definition/starters.ts";
import { VERBS } from "../../src/writs/verbs.ts";
import { turn } from "../support/turn.ts";
import { World } from "../support/world.ts";

async function promptOf(world: World, agent: string) {
  await turn(world, { agent });
  return world.model.calls.at(-1)!.system;
}

Deno.test("index's whole prompt, with every starter in its roster, is at most 3,500 characters", async () => {
  await using world = new World();
  const prompt = await promptOf(world, "index");
  assert.ok(prompt.length <= 3500, `${prompt.length} characters`);
  for (const { id } of STARTERS) assert.match(prompt, new RegExp(`^${id} \\[\\w`, "m"));
});

Deno.test("a prompt has the agent's fields and its own writs only, and no roster unless it delegates", async () => {
  await using world = new World();
  world.agent("a", {
    name: "N1",
    role: "R1",
    personality: "P1",
    rules: ["U1"],
    brevity: "odd",
    capabilities: ["read"],
  });
  const prompt = await promptOf(world, "a");
  assert.match(prompt, /N1[^]*R1[^]*P1[^]*goal of a[^]*U1[^]*fragments/);
  assert.deepEqual([...new Set(prompt.match(/^\/\w+/gm))], ["/read", "/list", "/grep", "/more", "/help"]);
  assert.doesNotMatch(prompt, /reviewer/);
  world.agent("a", { mode: "Writer ", brevity: "ultra" });
  assert.deepEqual((await promptOf(world, "a")).match(/polished prose|fewest words/g), ["polished prose"]);
});

Deno.test("AGENTS.md applies from the repository's root down, and not from above it", async () => {
  await using world = new World();
  world.put(`${world.root}/AGENTS.md`, "outer rule");
  world.put(`${world.cwd}/AGENTS.md`, "\ufeffinner rule\r\n");
  assert.deepEqual((await promptOf(world, "index")).match(/\w+ rule\b/g), ["inner rule"]);
  world.put(`${world.root}/.git`, "gitdir: elsewhere");
  assert.deepEqual((await promptOf(world, "index")).match(/\w+ rule\b/g), ["outer rule", "inner rule"]);
});

Deno.test("the nine starters are valid files with no model and only some capabilities", async () => {
  assert.equal(STARTERS.length, 9);
  for (const { id, ...constitution } of STARTERS) {
    assert.deepEqual(await parseAgentFile(id, JSON.stringify(constitution), VERBS), { constitution, warnings: [] });
    assert.ok(!constitution.model && constitution.capabilities?.length);
  }
});

Deno.test("a file shadows a starter, index keeps its job, and a broken one stops only itself", async () => {
  await using world = new World();
  world.agent("writer");
  world.agent("index");
  world.put("agents/reviewer.json", '{\n  "max_tokens": "many"\n}');
  world.put("agents/gated.json", { advisor: { mode: "gate" } });
  world.put("agents/two words.json", {});
  world.put("agents/.writer.json.swp", "not an agent");
  const catalog = await new AgentCatalog(`${world.home}/agents`, VERBS).load();
  assert.deepEqual([catalog.get("writer").goal, catalog.get("index").goal], ["goal of writer", INDEX.goal]);
  assert.deepEqual([...catalog.faults.keys()], ["gated", "reviewer", "two words"]);
  assert.throws(() => catalog.get("reviewer"), /reviewer\.json:2: max_tokens must be a number/);
  assert.throws(() => catalog.get("gated"), /advisor\.model is required for a gate/);
  assert.throws(() => catalog.get("writr"), { code: "agent_not_found", message: /did you mean "writer"/ });
});

Deno.test("an unknown key or capability is a warning with the nearest known one", async () => {
  const text =
    '{"modle": "x",\n"capabilities": ["/exce"],\n"advisor": {"promt": "x"},\n"brevity": "Lite ", "mode": "poet"}';
  assert.deepEqual((await parseAgentFile("f", text, VERBS)).warnings.toSorted(), [
    'f:1: unknown key "modle" (did you mean "model"?)',
    'f:2: unknown capability "/exce" (did you mean "/exec"?)',
    'f:3: unknown key "promt" (did you mean "prompt"?)',
    'f:4: unknown mode "poet"; use one of standard, writer, planner',
  ]);
});
