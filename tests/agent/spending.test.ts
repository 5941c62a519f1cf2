import assert from "node:assert/strict";
import { byModel, outage, turn } from "../support/turn.ts";
import { World } from "../support/world.ts";

/** Makes each call to these Ollama models cost ten cents. */
function charge(world: World, ...names: string[]) {
  world.put("prices.json", Object.fromEntries(names.map((name) => [`ollama/${name}`, { input: 5000, output: 0 }])));
}

const FAN_OUT = "/parallel\n/agent a x\n/agent a y\n/agent a z\n/endparallel";

Deno.test("totals cover parallel children and their advisors", async () => {
  await using world = new World(byModel({ index: [FAN_OUT, "done"], a: ["ok"], judge: ["<signal>CONTINUE</signal>"] }));
  world.agent("a", { advisor: { model: "ollama/judge", mode: "gate" } });
  charge(world, "index", "a", "judge");
  assert.deepEqual((await turn(world)).totals, { input_tokens: 160, output_tokens: 40, cost_usd: 0.8 });
});

Deno.test("no call starts anywhere in the tree once the cap is reached", async () => {
  await using world = new World(byModel({ index: [FAN_OUT], a: ["/help"] }));
  world.agent("a");
  charge(world, "index", "a");
  const { failure, totals } = await turn(world, { maxCostUsd: 0.2, ignoreCost: true });
  assert.deepEqual([failure?.code, totals.cost_usd, world.model.calls.length], ["budget_exceeded", 0.4, 4]);
});

Deno.test("the cap stops a gate's call, and the unreviewed reply is withheld", async () => {
  await using world = new World();
  world.agent("a", { advisor: { model: "ollama/judge", mode: "gate" } });
  charge(world, "a");
  const { failure, text } = await turn(world, { agent: "a", maxCostUsd: 0.1 });
  assert.deepEqual([failure?.code, text, world.model.calls.length], ["budget_exceeded", "", 1]);
});

Deno.test("an unknown price is null, and under a cap its model is not called, even as a fallback", async () => {
  await using world = new World(({ model }) => model === "b" ? outage() : "ok");
  world.agent("a", { model: "openai/unheard-of" });
  world.agent("b", { fallback_models: ["openai/unheard-of"] });
  for (const agent of ["a", "b"]) {
    const { failure } = await turn(world, { agent, maxCostUsd: 5 });
    assert.equal(failure?.code, "budget_exceeded");
    assert.match(failure.message, /openai\/unheard-of.*prices\.json/);
  }
  assert.ok(world.model.calls.every(({ model }) => model === "b"));
  assert.equal((await turn(world, { agent: "a" })).totals.cost_usd, null);
});

Deno.test("fallbacks are tried in order, past one that is not set up, and show in the events", async () => {
  await using world = new World(byModel({ a: [outage(429)], spare: ["from the spare"] }));
  world.agent("a", { fallback_models: ["claude-keyless", "nowhere/x", "gemini/spare"] });
  const { content, of } = await turn(world, { agent: "a", env: { ANTHROPIC_API_KEY: "" } });
  assert.deepEqual([content, of("token_usage").map(({ model }) => model)], ["from the spare", ["gemini/spare"]]);
  assert.deepEqual(
    of("retry").map(({ model, attempt }) => `${model} ${attempt}`),
    ["ollama/a 2", "ollama/a 3", "ollama/a 4", "claude-keyless 1", "nowhere/x 1", "gemini/spare 1"],
  );
});

Deno.test("a refused request does not fall back, and a chain that fails names each model", async () => {
  await using world = new World(byModel({ a: [{ status: 401 }, outage()], spare: [outage(429)] }));
  world.agent("a", { fallback_models: ["ollama/spare"] });
  assert.deepEqual([(await turn(world, { agent: "a" })).failure?.code, world.model.calls.length], ["auth_failed", 1]);
  assert.match((await turn(world, { agent: "a" })).failure!.message, /^ollama\/a: HTTP 503.* ollama\/spare: HTTP 429/);
});
