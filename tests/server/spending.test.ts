import assert from "node:assert/strict";
import { named, serveInProcess } from "../support/api.ts";
import { until, World } from "../support/world.ts";

/** `index` delegates without end, and every model call costs 10 cents. */
async function spendthrift(env?: Record<string, string>) {
  const world = new World(({ model }) => model === "index" ? "/agent helper again\n" : "ok");
  world.agent("helper");
  world.put("prices.json", { "ollama/index": { input: 5000, output: 0 }, "ollama/helper": { input: 5000, output: 0 } });
  const acme = await (await serveInProcess(world, env)).tenant();
  const spent = async (body: object) => {
    const { error_code, cost_usd } = (await acme.run(body)).at(-1)!;
    assert.equal(error_code, "budget_exceeded");
    return cost_usd;
  };
  return Object.assign(world, { acme, spent });
}

Deno.test("max_cost_usd stops a run's whole tree, and 0 allows no call", async () => {
  await using world = await spendthrift();
  assert.deepEqual([await world.spent({ max_cost_usd: 0.3 }), await world.spent({ max_cost_usd: 0 })], [0.3, 0]);
  assert.deepEqual(world.model.calls.map(({ model }) => model), ["index", "helper", "index"]);
  const chat = { model: "index", messages: [{ role: "user", content: "go" }], max_cost_usd: 0.1 };
  const { status, body } = await world.acme.post("/openai/v1/chat/completions", chat);
  assert.deepEqual([status, body.error.code, world.model.calls.length], [402, "budget_exceeded", 4]);
});

Deno.test("ARBITER_MAX_COST_USD caps every run, schedules included, and a request can only lower it", async () => {
  await using world = await spendthrift({ ARBITER_MAX_COST_USD: "0.2" });
  const { acme, spent } = world;
  assert.deepEqual([await spent({}), await spent({ max_cost_usd: 5 }), await spent({ max_cost_usd: 0.1 })], [
    0.2,
    0.2,
    0.1,
  ]);
  await acme.post("/v1/schedules", { schedule: "in 0 minutes", message: "go" });
  const run = await until(async () => {
    const { run } = (await acme.get("/v1/runs/1")).body;
    return run?.status === "failed" && run;
  });
  assert.equal(run.error_message, "the spending cap of $0.2 is reached: $0.2 spent");
});

Deno.test("under a cap, a model with no known price is not called, and the error names prices.json", async () => {
  await using world = await spendthrift();
  const events = await world.acme.run({ agent_def: { id: "odd", model: "openai/unheard-of" }, max_cost_usd: 1 });
  assert.match(named(events, "error")[0].message, /prices\.json/);
  assert.deepEqual([events.at(-1)!.error_code, world.model.calls.length], ["budget_exceeded", 0]);
});
