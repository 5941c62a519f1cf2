import assert from "node:assert/strict";
import { boot, serveInProcess } from "../support/api.ts";
import { obedient } from "../support/turn.ts";
import { World } from "../support/world.ts";

Deno.test("other tools' keys work in POST /v1/agents and agent_def, and what is not understood is said", async () => {
  await using s = await boot(obedient);
  const definition = { id: "a", Description: "reads", system: "Be a pirate.", tools: "Read, Teleport" };
  const { status, body } = await s.acme.post("/v1/agents", definition);
  assert.deepEqual([status, body.role, body.prompt, body.capabilities], [201, "reads", "Be a pirate.", ["/read"]]);
  assert.deepEqual(body.warnings, ['unknown tools are not granted: "Teleport"']);
  await s.acme.run({ agent_def: { ...definition, id: "inline" }, message: "/mem write x" });
  const { system, last } = s.world.model.calls.at(-1)!;
  assert.match(system, /Be a pirate/);
  assert.match(last, /ERR/);
  const refused = await s.acme.post("/v1/agents", { id: "b", approve: ["/exce"] });
  assert.equal(refused.status, 400);
  assert.match(refused.text, /approve\[0\] names no verb/);
});

Deno.test("an agent with no tools has none after it is read and written back", async () => {
  await using s = await boot(obedient);
  await s.acme.post("/v1/agents", { id: "a", tools: [] });
  await s.acme.patch("/v1/agents/a", (await s.acme.get("/v1/agents/a")).body);
  await s.acme.run({ agent: "a", message: "/mem write x" });
  assert.match(s.world.model.calls.at(-1)!.last, /ERR/);
});

Deno.test("an agent that is read and written back follows the default max_tokens, unless that is changed", async () => {
  await using s = await boot();
  const allowed = async (agent: string) => {
    await s.acme.run({ agent });
    return s.world.model.calls.at(-1)!.body.max_tokens;
  };
  await s.acme.post("/v1/agents", { id: "a", model: "claude-sonnet-5-5" });
  const { body: read } = await s.acme.get("/v1/agents/a");
  assert.deepEqual([read.max_tokens, read.default_max_tokens], [8192, true]);
  assert.equal((await s.acme.patch("/v1/agents/a", read)).body.warnings, undefined);
  await s.acme.post("/v1/agents", { ...read, id: "changed", max_tokens: 5000 });
  await s.acme.post("/v1/agents", { id: "set", model: read.model, max_tokens: 8192 });
  assert.deepEqual([await allowed("a"), await allowed("changed"), await allowed("set")], [32_000, 5000, 8192]);
});

Deno.test("the roster shows what a tenant's agents may use", async () => {
  await using s = await boot();
  await s.acme.post("/v1/agents", { id: "a", role: 'says "capabilities":["/exec"]', capabilities: ["/read", "mem"] });
  await s.acme.post("/v1/agents", { id: "b", role: "free" });
  await s.acme.post("/v1/agents", { id: "c", rules: ["x".repeat(90_000), "x".repeat(90_000)], tools: [] });
  await s.acme.run();
  const { system } = s.world.model.calls[0];
  for (const line of ["a [read mem] says", "b [all] free", "c [?]"]) assert.ok(system.includes(`\n${line}`), line);
});

Deno.test("the server has its operator's skills and tuning of index, and shows none of its paths", async () => {
  await using world = new World(obedient);
  world.put("agents/index.json", { rules: ["house rule"] });
  for (const folder of [`${world.home}/skills/ours`, `${world.root}/home/.agents/skills/personal`]) {
    world.put(`${folder}/SKILL.md`, "---\ndescription: Ship it\n---\nBump the version.");
    world.put(`${folder}/logo.png`, new Uint8Array([0xff, 0, 0, 1]));
  }
  const acme = await (await serveInProcess(world)).tenant();
  await acme.run({ message: "/skill ours\n/skill ours logo.png" });
  const { system, last } = world.model.calls.at(-1)!;
  assert.match(system, /house rule[^]*ours: Ship it/);
  assert.match(last, /Bump the version[^]*ERR: ours\/logo.png/);
  assert.ok(!system.includes("personal") && !(system + last).includes(world.root));
});
