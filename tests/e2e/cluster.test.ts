// Two healthy servers on one database behave as one.
import assert from "node:assert/strict";
import { MB } from "../../src/base/text.ts";
import { type Client, serveInProcess, textOf } from "../support/api.ts";
import { bootPair, clusterWorld, follow, heldModel, replay, stateOf, wholeLog } from "../support/cluster.ts";
import { postgresTest, psql } from "../support/database.ts";
import { until } from "../support/world.ts";

const times = <T>(count: number, make: (i: number) => T) =>
  Promise.all(Array.from({ length: count }, (_, i) => make(i)));
const converse = async (client: Client) => `/v1/conversations/${(await client.post("/v1/conversations", {})).body.id}`;
const statusesOf = (answers: { status: number }[]) => answers.map(({ status }) => status).sort();

postgresTest("a run is followed live, resumed and replayed from the other server", async () => {
  const { script, release } = heldModel();
  await using pair = await bootPair(script);
  const { a, b } = pair;
  const run = await a.begin();
  const path = `/v1/requests/${run.id}/events`;
  const resumed = b.events(path, undefined, { "last-event-id": `${run.seen.length}` });
  const pastTheEnd = b.events(`${path}?since_seq=999`);
  const live = await follow(b, run.id);
  assert.deepEqual(live.seen, run.seen);
  release();
  const events = [...run.seen, ...await run.rest()];
  const done = wholeLog(events);
  assert.equal(textOf(events), "first\nsecond");
  assert.deepEqual([...live.seen, ...await live.rest()], events);
  assert.deepEqual([...run.seen, ...await resumed], events);
  assert.deepEqual(await pastTheEnd, [done]);
  assert.deepEqual(await replay(b, run.id), events);
  assert.deepEqual(await b.events(`${path}?since_seq=${done.seq}`), []);
});

postgresTest("a cancel, the kill switch and the command line each stop a run on another server", async () => {
  await using pair = await bootPair(() => ({ text: "working\n", ending: "hang" }));
  const { world, servers, a, b } = pair;
  const admin = (disabled: boolean) => servers[1].admin.patch(`/v1/admin/tenants/${a.id}`, { disabled });
  const stoppers = [
    (id: string) => b.post(`/v1/requests/${id}/cancel`),
    async () => {
      await admin(true);
      assert.equal((await a.get("/v1/requests")).status, 401);
      await admin(false);
    },
    async () => assert.equal((await world.run(["--disable-tenant", "acme"])).code, 0),
  ];
  for (const stop of stoppers) {
    const run = await a.begin();
    await stop(run.id);
    assert.equal(wholeLog([...run.seen, ...await run.rest()]).error_code, "cancelled");
    await until(() => world.model.calls.at(-1)!.abandoned, "the model call to be dropped");
  }
});

postgresTest("one Idempotency-Key sent to both servers at once runs once, and all get its events", async () => {
  await using pair = await bootPair();
  const { world, a, b } = pair;
  const streams = await times(12, (i) => [a, b][i % 2].run({}, { "idempotency-key": "once" }));
  assert.equal(wholeLog(streams[0]).ok, true);
  for (const events of streams) assert.deepEqual(events, streams[0]);
  assert.equal(world.model.calls.length, 1);
});

postgresTest("posts to one conversation run one at a time, in the order in which they were accepted", async () => {
  const { script, release } = heldModel();
  await using pair = await bootPair(script);
  const { world, a, b } = pair;
  const path = `${await converse(a)}/messages`;
  const posts = ["slow", "quick 1", "quick 2", "quick 3", "quick 4"];
  const runs = [];
  for (const [i, message] of posts.entries()) {
    runs.push(await [a, b][i % 2].begin({ path, body: { message }, upTo: i ? "request_received" : "text" }));
  }
  assert.equal(world.model.calls.length, 1);
  release();
  for (const run of runs) assert.equal((await run.rest()).at(-1)!.ok, true);
  const expected = posts.flatMap((post, i) => [post, i ? "pong" : "first\nsecond"]);
  assert.deepEqual((await b.get(path)).body.messages.map((m: { content: string }) => m.content), expected);
  assert.deepEqual(world.model.calls.map(({ messages }) => messages.length), [1, 3, 5, 7, 9]);
});

postgresTest("each usage record is delivered once, by whichever server, after the service has failed", async () => {
  await using world = await clusterWorld();
  const accepted: string[] = [];
  let failures = 0;
  const ARBITER_BILLING_URL = world.serve(async (request) => {
    const { request_id } = await request.json();
    if (!request.url.endsWith("usage/record")) return Response.json({ workspace_id: "w", allow: true });
    if (failures++ < 3) return new Response(null, { status: 500 });
    accepted.push(request_id);
    return Response.json({});
  });
  const servers = await times(2, () => serveInProcess(world, { ARBITER_BILLING_URL }));
  const { token } = await servers[0].tenant();
  const runs = await times(20, (i) => servers[i % 2].as(token).run());
  await until(async () => !(await servers[0].services.db.all("SELECT id FROM usage_records")).length, "delivery");
  assert.deepEqual(accepted.sort(), runs.map(([{ request_id }]) => `${request_id}-t0`).sort());
});

postgresTest("uploads to both servers at once cannot pass a tenant's artifact quota", async () => {
  await using pair = await bootPair();
  const { world, a, b } = pair;
  const [filled, ...others] = [await converse(a), ...await times(8, () => converse(a))];
  await a.post(`${filled}/artifacts`, { path: "large", content: "x" });
  await psql(world.env.ARBITER_DATABASE_URL, `UPDATE artifacts SET size = ${500 * MB - 35}`);
  const answers = await times(
    8,
    (i) => [a, b][i % 2].post(`${others[i]}/artifacts`, { path: "f", content: "ten bytes." }),
  );
  assert.deepEqual(statusesOf(answers), [201, 201, 201, 413, 413, 413, 413, 413]);
  assert.equal((await b.get("/v1/artifacts")).body.bytes_used, 500 * MB - 5);
});

postgresTest("a tenant has one rate limit across servers", async () => {
  await using pair = await bootPair(undefined, { ARBITER_TENANT_RATE_PER_MIN: "0.01", ARBITER_TENANT_RATE_BURST: "3" });
  const { servers, a, b } = pair;
  const answers = await times(8, (i) => [a, b][i % 2].post("/v1/orchestrate", { message: "go" }));
  assert.deepEqual(statusesOf(answers), [200, 200, 200, 429, 429, 429, 429, 429]);
  assert.equal(wholeLog(await (await servers[1].tenant("other")).run()).ok, true);
});

postgresTest("a tenant has one concurrency limit across servers, and a slot is free by the time of done", async () => {
  const { script, release } = heldModel();
  await using pair = await bootPair(script, { ARBITER_TENANT_MAX_CONCURRENT: "2" });
  const { a, b } = pair;
  const answers = await times(6, (i) => [a, b][i % 2].fetch("POST", "/v1/orchestrate", { message: "go" }));
  assert.deepEqual(statusesOf(answers), [200, 200, 429, 429, 429, 429]);
  release();
  await Promise.all(answers.map((answer) => answer.text()));
  assert.deepEqual(statusesOf(await times(2, () => b.post("/v1/orchestrate", { message: "go" }))), [200, 200]);
});

postgresTest("notes written through both servers at once all reach one scratchpad, and no disk", async () => {
  await using pair = await bootPair(({ messages, last }) =>
    messages.length === 1 ? `/mem write ${last.match(/note-\d/)}\n` : "noted"
  );
  const { world, a, b } = pair;
  await times(8, (i) => [a, b][i % 2].run({ message: `note-${i}` }));
  const { text } = await b.get("/v1/memory/index");
  assert.deepEqual(text.match(/note-\d/g)?.sort(), await times(8, (i) => `note-${i}`));
  assert.throws(() => Deno.statSync(`${world.home}/memory`), Deno.errors.NotFound);
});

postgresTest("a server that stops cancels its own runs and leaves the other's alone", async () => {
  const { script, release } = heldModel();
  await using pair = await bootPair(script);
  const { servers, a, b } = pair;
  const [own, other] = [await a.begin(), await b.begin()];
  const following = await follow(a, other.id);
  await servers[0].stop();
  assert.deepEqual(await following.rest(), []);
  assert.deepEqual([await stateOf(b, own.id), await stateOf(b, other.id)], ["canceled", "running"]);
  release();
  assert.equal((await other.rest()).at(-1)!.ok, true);
  await own.rest();
});

postgresTest("posts, cancels, uploads, deletes and the kill switch in a storm leave every run whole", async () => {
  await using pair = await bootPair(() => ({ chunks: ["one\n", "two\n"], gapMs: 2 }));
  const { servers, a, b } = pair;
  const paths = await times(4, () => converse(a));
  const storm = await times(12, async (worker) => {
    const [here, there] = worker % 2 ? [a, b] : [b, a];
    const statuses = [];
    for (let step = 0; step < 8; step++) {
      const path = paths[(worker + step) % paths.length];
      const [latest] = (await there.get("/v1/requests?limit=1")).body.requests ?? [];
      const disturb = [
        () => there.post(`/v1/requests/${latest?.request_id}/cancel`),
        () => there.post(`${path}/artifacts`, { path: "f", content: "x" }),
        () => there.patch(path, { title: "renamed" }),
        async () => {
          if (step === 6) await there.delete(paths[0]);
          await servers[worker % 2].admin.patch(`/v1/admin/tenants/${a.id}`, { disabled: step % 3 === 0 });
          return servers[worker % 2].admin.patch(`/v1/admin/tenants/${a.id}`, { disabled: false });
        },
      ][worker % 4];
      statuses.push(...statusesOf(await Promise.all([here.post(`${path}/messages`, { message: "go" }), disturb()])));
    }
    return statuses;
  });
  assert.deepEqual(storm.flat().filter((status) => status >= 500), []);
  assert.deepEqual(servers.flatMap(({ logs }) => logs).filter(({ level }) => level === "error"), []);
  const { requests } = (await a.get("/v1/requests?limit=200")).body;
  assert.ok(requests.length > 0);
  for (const { request_id, state, conversation_id } of requests) {
    const events = await replay(b, request_id);
    // Of a deleted conversation's runs only `done` is kept.
    const isErased = paths[0].endsWith(`/${conversation_id}`);
    assert.equal((isErased ? events.at(-1)! : wholeLog(events)).ok, state === "completed");
  }
});
