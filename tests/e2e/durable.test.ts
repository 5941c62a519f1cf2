// Durable runs on real servers that are killed or frozen.
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { type Client, type Event, named, readEvents, serveBuilt } from "../support/api.ts";
import { clusterWorld, replay, wholeLog } from "../support/cluster.ts";
import { postgresTest, scratchPostgres } from "../support/database.ts";
import { shownText } from "../support/durable.ts";
import type { Script } from "../support/model.ts";
import { until, World } from "../support/world.ts";

const SEED = 15;
const ENV = { ARBITER_DURABLE_RUNS: "1", ARBITER_LEASE_SECONDS: "3" };

/** Adds a todo, asks a helper, and answers. Each prompt of each run is different. */
const job: Script = ({ model, messages }) => {
  const name = /job-\d+/.exec(messages[0].text)![0];
  const rounds = [`Noting.\n/todo add ${name}\n`, "/agent helper look\n", `${name} is done`];
  return { text: model === "helper" ? `I looked at ${name}` : rounds[messages.length >> 1], gapMs: 2 };
};

async function killUnderLoad(world: World) {
  world.agent("helper");
  const posts: { path: string; message: string; seen: Event[] }[] = [];
  const send = (acme: Client, { path, message }: typeof posts[0]) =>
    acme.fetch("POST", path, { message }, { "idempotency-key": message });
  async function work(acme: Client, step: () => void) {
    while (true) {
      const path = `/v1/conversations/${(await acme.post("/v1/conversations")).body.id}/messages`;
      const post = { path, message: `job-${posts.length}`, seen: [] as Event[] };
      posts.push(post);
      for await (const event of readEvents(await send(acme, post))) {
        post.seen.push(event);
        step();
      }
    }
  }

  let token: string | undefined;
  // The moment is a count of events, so that it does not depend on the machine's speed.
  for (let left of await fc.sample(fc.noBias(fc.integer({ min: 10, max: 250 })), { seed: SEED, numRuns: 4 })) {
    const server = await serveBuilt(world, ENV);
    token ??= (await server.tenant()).token;
    await Promise.allSettled(
      Array.from({ length: 8 }, () => work(server.as(token), () => --left || server.process.kill())),
    );
    assert.ok(left <= 0, "the load must last until the kill");
    await server.process.exited;
  }

  const acme = (await serveBuilt(world, { ...ENV, ARBITER_LEASE_SECONDS: "30" })).as(token);
  const logs = await Promise.all(posts.map(async (post) => Array.fromAsync(readEvents(await send(acme, post)))));
  const todos = (await acme.get("/v1/todos?limit=500")).body.todos.map(({ subject }: Event) => subject);
  for (const [i, { path, message, seen }] of posts.entries()) {
    const events = logs[i];
    const reply = `${message} is done`;
    assert.deepEqual(events.slice(0, seen.length), seen);
    assert.deepEqual([wholeLog(events).content, shownText(events)], [reply, `Noting.\n${reply}`]);
    assert.deepEqual((await acme.get(path)).body.messages.map(({ content }: Event) => content), [message, reply]);
    const [todo, ...others] = named(events, "tool_call");
    const added = todos.filter((subject: string) => subject === message).length;
    assert.ok(others.length === 1 && (added === 1 || added === 0 && /interrupted/.test(todo.result)), message);
    // Each seam can cost the one call that was open.
    const calls = world.model.calls.filter(({ messages }) => new RegExp(`${message}\\b`).test(messages[0].text));
    assert.ok(calls.length <= 4 + named(events, "resumed").length, `${message} made ${calls.length} calls`);
  }
  assert.ok(logs.filter((events) => named(events, "resumed").length).length > 8);
}

Deno.test("killed at random moments under load, a server finishes every durable run, with no effect twice", async () => {
  await using world = new World(job);
  await killUnderLoad(world);
});

postgresTest("so do servers on PostgreSQL", async () => {
  await using world = await clusterWorld(job);
  await killUnderLoad(world);
});

postgresTest("a server that was frozen past its lease takes no further step", async () => {
  const { promise: late, resolve: answerLate } = Promise.withResolvers<string>();
  await using world = await clusterWorld(({ n }) => n === 0 ? late : "finished");
  const frozen = await serveBuilt(world, ENV);
  const acme = await frozen.tenant();
  const run = await acme.begin({ upTo: "agent_start" });
  await until(() => world.model.calls.length);
  Deno.kill(frozen.process.pid, "SIGSTOP");
  const other = (await serveBuilt(world, { ARBITER_LEASE_SECONDS: "30" })).as(acme.token);
  const events = await replay(other, run.id);
  answerLate("/todo add from the frozen server\n");
  Deno.kill(frozen.process.pid, "SIGCONT");
  assert.deepEqual([...run.seen, ...await run.rest()], events);
  assert.deepEqual([wholeLog(events).content, await replay(other, run.id)], ["finished", events]);
  assert.deepEqual([(await other.get("/v1/todos")).body.todos, world.model.calls.length], [[], 2]);
});

postgresTest("a run that waits for an approval, with a message to read, goes on after --migrate-to", async () => {
  await using world = new World(({ n }) => n ? "done" : "/write a.txt\nx\n/endwrite\n");
  const old = await serveBuilt(world);
  const acme = await old.tenant();
  const { id, seen } = await acme.begin({
    body: { agent_def: { id: "a", approve: ["/write"] } },
    upTo: "approval_required",
  });
  await acme.post(`/v1/requests/${id}/steer`, { message: "be brief" });
  await old.process.kill("SIGTERM");
  const ARBITER_DATABASE_URL = await scratchPostgres(world);
  assert.equal((await world.run(["--migrate-to", ARBITER_DATABASE_URL])).code, 0);
  const moved = (await serveBuilt(world, { ARBITER_DATABASE_URL })).as(acme.token);
  assert.equal((await moved.post(`/v1/approvals/${seen.at(-1)!.approval_id}`, { approved: true })).status, 200);
  const events = await replay(moved, id);
  assert.deepEqual([wholeLog(events).content, named(events, "file").length], ["done", 1]);
  assert.deepEqual([named(events, "steered").length, world.model.calls.length], [1, 2]);
});
