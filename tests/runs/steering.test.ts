import assert from "node:assert/strict";
import { MAX_STEERING_MESSAGES } from "../../src/store/runs/steering.ts";
import { boot, type Client, named } from "../support/api.ts";
import { bootPair, heldModel, replay, wholeLog } from "../support/cluster.ts";
import { postgresTest } from "../support/database.ts";
import { restartable, STUCK } from "../support/durable.ts";
import { until } from "../support/world.ts";

const steer = async (client: Client, id: string, message: unknown) =>
  (await client.post(`/v1/requests/${id}/steer`, { message })).status;

async function steerFinalReply(starter: Client, steerer: Client, release: () => void) {
  const { id, rest } = await starter.begin();
  assert.deepEqual([await steer(steerer, id, "one"), await steer(steerer, id, "be quick")], [200, 200]);
  release();
  const events = await rest();
  assert.deepEqual(named(events, "steered").map(({ message }) => message), ["one", "be quick"]);
  assert.deepEqual([events.at(-1)!.content, await steer(steerer, id, "late")], ["pong", 404]);
}

Deno.test("messages that come during the final reply are read in order, and give another round", async () => {
  const { script, release } = heldModel();
  await using t = await boot(script);
  await steerFinalReply(t.acme, t.acme, release);
  assert.deepEqual(await t.server.services.db.all("SELECT message FROM steering"), []);
});

postgresTest("any server takes a message for a run on another", async () => {
  const { script, release } = heldModel();
  await using pair = await bootPair(script);
  await steerFinalReply(pair.a, pair.b, release);
});

Deno.test("a message that races the end of its run is either read or refused", async () => {
  await using t = await boot(() => ({ text: "a short reply", gapMs: 1 }));
  await Promise.all(Array.from({ length: 24 }, async (_, i) => {
    const { id, rest } = await t.acme.begin({ body: { durable: i % 2 === 0 }, upTo: i % 3 ? "text" : "token_usage" });
    const status = await steer(t.acme, id, "more");
    const events = await rest();
    assert.deepEqual([named(events, "steered").length, named(events, "error")], [Number(status === 200), []]);
  }));
});

Deno.test("a message that its run never reads is reported in the log", async () => {
  await using t = await boot(() => STUCK);
  const { id, rest } = await t.acme.begin();
  await steer(t.acme, id, "use python");
  await t.acme.post(`/v1/requests/${id}/cancel`);
  const [unread] = named(await rest(), "error");
  assert.equal(unread.reason, "steering_unread");
  assert.match(unread.message, /use python/);
});

Deno.test("through restarts, each message is read once", async () => {
  await using rig = await restartable(({ n }) => n < 2 ? STUCK : "finished");
  const { calls } = rig.world.model;
  const { id } = await rig.acme.begin({ body: { durable: true } });
  await steer(rig.acme, id, "use python");
  await rig.restart();
  await until(() => calls.length === 2);
  await steer(rig.acme, id, "and add tests");
  await rig.restart();
  const events = await replay(rig.acme, id);
  assert.ok(wholeLog(events).ok);
  assert.deepEqual(named(events, "steered").map(({ message }) => message), ["use python", "and add tests"]);
  assert.deepEqual(calls.at(-1)!.all.match(/use python|and add tests/g), ["use python", "and add tests"]);
});

Deno.test("a blank or long message is refused, and so is one too many", async () => {
  await using t = await boot(() => STUCK);
  const { id } = await t.acme.begin();
  for (const bad of [" \n", 7, "x".repeat(70_000)]) assert.equal(await steer(t.acme, id, bad), 400);
  for (let i = 0; i < MAX_STEERING_MESSAGES; i++) assert.equal(await steer(t.acme, id, "more"), 200);
  assert.deepEqual([await steer(t.acme, id, "more"), await steer(t.acme, "unknown", "more")], [413, 404]);
});
