import assert from "node:assert/strict";
import { MAX_WAITING_IN_MEMORY } from "../../src/runs/person/waiting_room.ts";
import { type Client, named, readEvents } from "../support/api.ts";
import { bootPair, replay, wholeLog } from "../support/cluster.ts";
import { postgresTest } from "../support/database.ts";
import { openApprovals, restartable } from "../support/durable.ts";
import type { Script } from "../support/model.ts";
import { until } from "../support/world.ts";

const writer: Script = ({ model, last }) =>
  model === "index" || last.includes("TOOL RESULTS") ? "done" : "/write out.txt\nkey test-openai-key\n/endwrite\n";
const CAREFUL = { id: "a", model: "ollama/a", approve: ["/write"] };

async function ask(client: Client, body = {}, path = "/v1/orchestrate") {
  const run = await client.begin({ path, body: { agent_def: CAREFUL, ...body }, upTo: "approval_required" });
  const asked = run.seen.at(-1)!;
  const answer = async (approved: boolean, by = client) =>
    (await by.post(`/v1/approvals/${asked.approval_id}`, { approved })).status;
  return { ...run, asked, answer };
}

Deno.test("a waiting run leaves memory, is listed and announced, and its open stream goes on after the yes", async () => {
  await using rig = await restartable(writer);
  const notifications = readEvents(await rig.acme.fetch("GET", "/v1/notifications/stream"));
  await notifications.next();
  const { id, seen, rest, asked, answer } = await ask(rig.acme);
  const { approval_id, tool, args, body } = asked;
  assert.deepEqual([tool, args], ["write", "out.txt"]);
  assert.doesNotMatch(body, /test-openai-key/);
  const expected = { approval_id, request_id: id, agent: "a", tool, args, body };
  const { value: announced } = await notifications.next();
  assert.deepEqual(announced, { ...announced, ...expected, event: "approval_required" });
  await notifications.return();
  await rig.idle();

  const [listed] = await openApprovals(rig.acme);
  assert.deepEqual(listed, { ...listed, ...expected });
  const row = async () => (await rig.acme.get(`/v1/requests/${id}`)).body.request;
  assert.deepEqual(await row(), { ...await row(), state: "running", waiting: true, durable: true });
  assert.deepEqual([await answer(true), await answer(false)], [200, 409]);
  const events = [...seen, ...await rest()];
  assert.ok(wholeLog(events).ok);
  const counts = ["approval_required", "resumed", "approval_resolved", "file"].map((name) =>
    named(events, name).length
  );
  assert.deepEqual([counts, rig.world.model.calls.length], [[1, 1, 1, 1], 2]);
  assert.deepEqual([(await row()).waiting, await openApprovals(rig.acme), await answer(true)], [false, [], 409]);
});

Deno.test("a run that is not durable waits in memory without its slot, and needs one again to go on", async () => {
  const { promise: held, resolve: release } = Promise.withResolvers<string>();
  const env = { ARBITER_TENANT_MAX_CONCURRENT: "1" };
  await using rig = await restartable((call) => call.model === "index" ? held : writer(call), env);
  const { rest, answer } = await ask(rig.acme, { durable: false });
  await until(async () => !(await rig.server.services.db.all("SELECT id FROM slots")).length, "a free slot");
  const other = await rig.acme.begin({ upTo: "agent_start" });
  await answer(true);
  release("other");
  const [otherEnd, events] = [(await other.rest()).at(-1)!, await rest()];
  assert.ok(named(events, "file")[0].ts >= otherEnd.ts);
  assert.deepEqual([events.at(-1)!.ok, named(events, "resumed")], [true, []]);
  assert.deepEqual(await rig.server.services.db.all("SELECT id FROM slots"), []);
});

Deno.test("a tenant's runs that wait in memory give up only so many slots", async () => {
  await using rig = await restartable(writer, { ARBITER_TENANT_MAX_CONCURRENT: "1000" });
  const runs = await Promise.all(
    Array.from({ length: MAX_WAITING_IN_MEMORY + 2 }, () => ask(rig.acme, { durable: false })),
  );
  const slots = async () => (await rig.server.services.db.all("SELECT id FROM slots")).length;
  await until(async () => await slots() <= 2, "the slots to be freed");
  await rig.acme.run();
  assert.equal(await slots(), 2);
  await Promise.all(runs.map(({ leave }) => leave()));
});

Deno.test("a post that is queued behind a waiting run cannot keep the only slot from it", async () => {
  await using rig = await restartable(writer, { ARBITER_TENANT_MAX_CONCURRENT: "1" });
  const { id } = (await rig.acme.post("/v1/conversations", { agent_id: "a" })).body;
  const path = `/v1/conversations/${id}/messages`;
  const first = await ask(rig.acme, {}, path);
  await until(async () => !(await rig.server.services.db.all("SELECT id FROM slots")).length, "a free slot");
  const agent_def = { id: "a", model: "ollama/index" };
  const second = await rig.acme.begin({ path, body: { agent_def }, upTo: "request_received" });
  await first.answer(true);
  assert.deepEqual([(await first.rest()).at(-1)!.ok, (await second.rest()).at(-1)!.ok], [true, true]);
});

Deno.test("a run is parked only when all its parallel agents wait, and each answer wakes it", async () => {
  const { promise: slow, resolve: release } = Promise.withResolvers<string>();
  const fanOut = "/parallel\n/agent a x\n/agent a y\n/agent slow z\n/endparallel\n";
  await using rig = await restartable((call) =>
    call.model === "slow" ? slow : call.model === "index" && call.messages.length === 1 ? fanOut : writer(call)
  );
  for (const agent of [CAREFUL, { id: "slow", model: "ollama/slow" }]) await rig.acme.post("/v1/agents", agent);
  const { id } = await rig.acme.begin({ body: { durable: true }, upTo: "approval_required" });
  await until(async () => (await openApprovals(rig.acme)).length === 2);
  release("slow is done");
  for (const [i, { approval_id }] of (await openApprovals(rig.acme)).entries()) {
    await until(async () => (await rig.server.services.db.all("SELECT id FROM requests WHERE parked = 1")).length);
    await rig.acme.post(`/v1/approvals/${approval_id}`, { approved: i === 0, reason: "not this one" });
  }
  const events = await replay(rig.acme, id);
  assert.ok(wholeLog(events).ok);
  assert.deepEqual(["resumed", "file", "stream_end"].map((name) => named(events, name).length), [2, 1, 4]);
  const { calls } = rig.world.model;
  assert.equal(calls.filter(({ model }) => model === "slow").length, 1);
  assert.equal(calls.filter(({ last }) => last.includes("ERR: user declined: not this one")).length, 1);
});

Deno.test("no answer in time is a refusal, and a late one is turned away", async () => {
  await using rig = await restartable(writer, { ARBITER_APPROVAL_SECONDS: "1" });
  const { rest, answer } = await ask(rig.acme);
  const events = await rest();
  assert.deepEqual([named(events, "approval_resolved")[0].approved, named(events, "file")], [false, []]);
  assert.match(rig.world.model.calls[1].last, /ERR: user declined: nobody answered in time/);
  assert.equal(await answer(true), 409);
});

Deno.test("a cancel ends a parked run and closes its approval", async () => {
  await using rig = await restartable(writer);
  const { id, seen, rest, answer } = await ask(rig.acme);
  await rig.idle();
  assert.equal((await rig.acme.post(`/v1/requests/${id}/cancel`)).status, 200);
  assert.equal(await answer(true), 409);
  const events = await rest();
  assert.deepEqual(events.map(({ event }) => event), ["approval_resolved", "stream_end", "error", "done"]);
  assert.equal(wholeLog([...seen, ...events]).error_code, "cancelled");
  assert.deepEqual(await openApprovals(rig.acme), []);
});

/** A yes, a no and for every other run a cancel, all at once. The log must agree with what the clients were told. */
async function race(a: Client, b: Client) {
  await Promise.all(Array.from({ length: 12 }, async (_, i) => {
    const { id, seen, rest, answer } = await ask(a);
    const moves = [() => answer(true, b), () => answer(false), () => i % 2 && b.post(`/v1/requests/${id}/cancel`)];
    const started = [];
    for (const n of [i % 3, (i + 1) % 3, (i + 2) % 3]) started[n] = moves[n]();
    const [yes, no] = await Promise.all(started);
    const events = [...seen, ...await rest()];
    wholeLog(events);
    assert.ok([[200, 409], [409, 200], ...i % 2 ? [[409, 409]] : []].some(([y, n]) => y === yes && n === no));
    assert.deepEqual(named(events, "approval_resolved").map(({ approved }) => approved), [yes === 200]);
    assert.ok(named(events, "file").length <= Number(yes === 200));
  }));
}

Deno.test("answers that race each other and a cancel have one outcome", async () => {
  await using rig = await restartable(writer);
  await race(rig.acme, rig.acme);
});

postgresTest("so do answers that come through different servers", async () => {
  await using pair = await bootPair(writer);
  await race(pair.a, pair.b);
});

Deno.test("an answer needs a boolean, and an approval that exists", async () => {
  await using rig = await restartable(writer);
  assert.equal((await rig.acme.post("/v1/approvals/none", { approved: true })).status, 404);
  assert.match((await rig.acme.post("/v1/approvals/none", { approved: "yes" })).body.error, /approved must be true or/);
});
