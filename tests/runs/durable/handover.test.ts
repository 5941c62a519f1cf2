import assert from "node:assert/strict";
import { Requests } from "../../../src/store/runs/requests.ts";
import { Tenants } from "../../../src/store/tenants/tenants.ts";
import { named, serveInProcess } from "../../support/api.ts";
import { clusterWorld, follow, replay, wholeLog } from "../../support/cluster.ts";
import { openTestDatabase, postgresTest } from "../../support/database.ts";
import { restartable, shownText, STUCK } from "../../support/durable.ts";
import { replies, USAGE } from "../../support/model.ts";
import { until } from "../../support/world.ts";

const DURABLE = { body: { durable: true } };

Deno.test("a shutdown closes a durable run's stream without done, and the next server finishes it", async () => {
  await using rig = await restartable(({ n }) => n < 2 ? STUCK : "finished");
  const [kept, ordinary] = [await rig.acme.begin(DURABLE), await rig.acme.begin()];
  await rig.restart();
  assert.deepEqual(named(await kept.rest(), "done"), []);
  assert.equal((await ordinary.rest()).at(-1)!.error_code, "cancelled");
  const { error_message } = (await rig.acme.get(`/v1/requests/${ordinary.id}`)).body.request;
  assert.equal(error_message, "the server is shutting down");

  const events = await replay(rig.acme, kept.id);
  const done = wholeLog(events);
  assert.deepEqual([done.content, shownText(events)], ["finished", "finished"]);
  assert.deepEqual(named(events, "resumed").map(({ attempt }) => attempt), [2]);
  // The call that was cut short is paid for too.
  const [cut, whole] = named(events, "token_usage");
  assert.deepEqual([cut.estimated, done.output_tokens], [true, cut.output_tokens + whole.output_tokens]);
});

/** A durable run inside an `/a2a call` to a shop, which answers once `answer` is called. */
async function buying(env = {}) {
  const rig = await restartable(replies("/a2a call shop buy it\n", "checked"), env);
  const { promise, resolve: answer } = Promise.withResolvers<void>();
  const shop = { orders: 0 };
  const url = rig.world.serve(async (request) => {
    if (request.method === "GET") return new Response(null, { status: 404 });
    shop.orders++;
    await promise;
    return new Response("sold out", { status: 400 });
  });
  await rig.restart(() => rig.world.put("a2a_agents.json", { agents: { shop: { url } } }));
  const { id } = await rig.acme.begin({ ...DURABLE, upTo: "tool_start" });
  await until(() => shop.orders, "the order");
  return Object.assign(rig, { id, shop, answer });
}

Deno.test("a running writ gets the drain time, and nothing starts after it", async () => {
  await using rig = await buying({ ARBITER_DRAIN_SECONDS: "60" });
  const restarted = rig.restart(() => assert.equal(rig.world.model.calls.length, 1));
  rig.answer();
  await restarted;
  assert.deepEqual([wholeLog(await replay(rig.acme, rig.id)).content, rig.shop.orders], ["checked", 1]);
  assert.doesNotMatch(rig.world.model.calls[1].last, /interrupted|cancelled/);
});

Deno.test("a writ that outlasts the drain is reported as interrupted, and is not run again", async () => {
  await using rig = await buying({ ARBITER_DRAIN_SECONDS: "0.2" });
  await rig.restart(rig.answer);
  assert.deepEqual([wholeLog(await replay(rig.acme, rig.id)).content, rig.shop.orders], ["checked", 1]);
  assert.match(rig.world.model.calls[1].last, /ERR: a restart interrupted this command/);
});

Deno.test("a run that is resumed five times with no new step is given up, and a new step starts the count again", async () => {
  await using rig = await restartable(({ n }) => n === 3 ? "/todo list\n" : STUCK);
  const { calls } = rig.world.model;
  const { id } = await rig.acme.begin(DURABLE);
  for (const expected of [2, 3, 5, 6, 7, 8, 9, 10]) {
    await rig.restart();
    await until(() => calls.length === expected, `call ${expected}`);
  }
  await rig.restart();
  const events = await replay(rig.acme, id);
  assert.deepEqual([wholeLog(events).error_code, named(events, "resumed").length], ["interrupted", 8]);
  assert.deepEqual(await rig.server.services.db.all("SELECT run_id FROM run_steps"), []);
});

Deno.test("a cancel or a disabled tenant ends a run that no server holds", async () => {
  await using rig = await restartable(() => STUCK);
  const db = await openTestDatabase(rig.world);
  const tenants = new Tenants(db);
  const stoppers = [
    (id: string) => new Requests(db, rig.acme.id).cancel(id),
    () => tenants.setDisabled(rig.acme.id, true).then(() => tenants.setDisabled(rig.acme.id, false)),
  ];
  for (const stop of stoppers) {
    const { id } = await rig.acme.begin(DURABLE);
    await rig.restart(() => stop(id));
    const events = await replay(rig.acme, id);
    assert.deepEqual([wholeLog(events).error_code, named(events, "resumed")], ["cancelled", []]);
  }
  assert.equal(rig.world.model.calls.length, 2);
});

Deno.test("a resumed run keeps its agent, its picture, its schema and what it has spent of its cap", async () => {
  await using rig = await restartable(replies("/todo list\n", STUCK, '{"n": null}', "/todo list\n", STUCK));
  const { calls } = rig.world.model;
  await rig.acme.post("/v1/agents", { id: "a", goal: "the first goal", model: "ollama/a" });
  const message = [{ type: "image", source: { type: "base64", media_type: "image/png", data: "AAAA" } }];
  const output_schema = { type: "object", properties: { n: { const: null } }, required: ["n"] };
  const first = await rig.acme.begin({ body: { agent: "a", durable: true, message, output_schema } });
  await rig.acme.delete("/v1/agents/a");
  await rig.restart();
  assert.deepEqual(wholeLog(await replay(rig.acme, first.id)).output, { n: null });
  assert.deepEqual(calls[2].body, calls[1].body);
  assert.match(JSON.stringify(calls[2].body), /the first goal.*AAAA/);

  // Each call costs a dollar for each token of output.
  await rig.restart(() => rig.world.put("prices.json", { "ollama/index": { input: 0, output: 1e6 } }));
  const second = await rig.acme.begin({ body: { durable: true, max_cost_usd: USAGE.output + 0.5 } });
  await rig.restart();
  assert.deepEqual([wholeLog(await replay(rig.acme, second.id)).error_code, calls.length], ["budget_exceeded", 5]);
});

Deno.test("posts that were queued in a conversation keep their order through a restart", async () => {
  await using rig = await restartable(({ n, last }) => n ? `re: ${last}` : STUCK, { ARBITER_DURABLE_RUNS: "1" });
  const path = `/v1/conversations/${(await rig.acme.post("/v1/conversations", {})).body.id}/messages`;
  await rig.acme.begin({ path, body: { message: "one" } });
  const { id } = await rig.acme.begin({ path, body: { message: "two" }, upTo: "request_received" });
  await rig.restart();
  wholeLog(await replay(rig.acme, id));
  const expected = ["one", "re: one", "two", "re: two"];
  assert.deepEqual((await rig.acme.get(path)).body.messages.map(({ content }) => content), expected);
  assert.deepEqual(rig.world.model.calls.at(-1)!.messages.map(({ text }) => text), expected.slice(0, 3));
});

Deno.test("a durable schedule's run survives a restart, and is settled once with its output", async () => {
  await using rig = await restartable(replies(STUCK, "[1]"));
  const options = { durable: true, output_schema: { type: "array" } };
  const { scheduled_task } =
    (await rig.acme.post("/v1/schedules", { schedule: "in 0 minutes", message: "go", ...options })).body;
  assert.deepEqual(scheduled_task, { ...scheduled_task, ...options });
  await until(() => rig.world.model.calls.length);
  await rig.restart();
  const runsOf = async () => (await rig.acme.get("/v1/runs")).body.runs;
  await until(async () => (await runsOf())[0].status !== "running");
  const [{ status, request_id }, ...others] = await runsOf();
  assert.deepEqual([status, others], ["succeeded", []]);
  assert.deepEqual(wholeLog(await replay(rig.acme, request_id)).output, [1]);
});

Deno.test("a run whose steps are another release's, or cannot be read, ends as interrupted", async () => {
  await using rig = await restartable(() => STUCK);
  const db = await openTestDatabase(rig.world);
  for (const damage of [`replace(steps, '"version":', '"version":-')`, "'not JSON'"]) {
    const { id } = await rig.acme.begin(DURABLE);
    // One try is left, so that the test need not wait for five.
    await rig.restart(async () => {
      await db.run(`UPDATE run_steps SET steps = ${damage} WHERE position = 0`);
      await db.run("UPDATE requests SET stalls = 4");
    });
    const events = await replay(rig.acme, id);
    assert.deepEqual([wholeLog(events).error_code, named(events, "stream_end").length], ["interrupted", 1]);
  }
  assert.equal(rig.world.model.calls.length, 2);
});

postgresTest("a neighbour takes a handed-over run at once, and its follower there reads on", async () => {
  await using world = await clusterWorld(replies(STUCK, "finished"));
  const env = { ARBITER_LEASE_SECONDS: "600" };
  const [a, b] = [await serveInProcess(world, env), await serveInProcess(world, env)];
  const acme = await a.tenant();
  const follower = await follow(b.as(acme.token), (await acme.begin(DURABLE)).id);
  await a.stop();
  assert.equal(wholeLog([...follower.seen, ...await follower.rest()]).content, "finished");
});
