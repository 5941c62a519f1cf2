import assert from "node:assert/strict";
import { readPhrase } from "../../src/base/calendar/phrase.ts";
import { MAX_LIVE_SCHEDULES, Schedules } from "../../src/store/schedules/schedules.ts";
import { TenantStore } from "../../src/store/tenant_store.ts";
import { boot, type Client, readEvents, serveBuilt, serveInProcess } from "../support/api.ts";
import { postgresTest, scratchPostgres } from "../support/database.ts";
import { until, World } from "../support/world.ts";

const add = async (client: Client, schedule: string, fields = {}) =>
  (await client.post("/v1/schedules", { schedule, message: "go", ...fields })).body.scheduled_task;

const endedRuns = (client: Client, count: number) =>
  until(async () => {
    const { runs } = (await client.get("/v1/runs")).body;
    return runs.filter(({ status }: { status: string }) => status !== "running").length === count && runs;
  }, `${count} runs`);

async function listen(client: Client) {
  const events = readEvents(await client.fetch("GET", "/v1/notifications/stream"));
  const next = async () => (await events.next()).value;
  const { event, ok } = (await next())!;
  assert.deepEqual([event, ok], ["open", true]);
  return { next, leave: () => events.return() };
}

Deno.test("a schedule is created, listed, paged, changed and deleted, by its own tenant alone", async () => {
  await using api = await boot();
  const { acme } = api;
  const made = await acme.post("/v1/schedules", { schedule: "On 2099-07-01", message: "hi", timezone: "Asia/Tokyo" });
  const { id, created_at } = made.body.scheduled_task;
  const fire_at = Date.parse("2099-07-01T00:00Z") / 1000;
  assert.deepEqual([made.status, made.body], [201, {
    normalized: "on 2099-07-01 09:00",
    scheduled_task: {
      ...{ id, agent_id: "index", conversation_id: 0, message: "hi", schedule_phrase: "On 2099-07-01" },
      ...{ schedule_kind: "once", fire_at, recur_json: "", next_fire_at: fire_at, status: "active" },
      ...{ created_at, updated_at: created_at, last_run_at: 0, last_run_id: 0, run_count: 0 },
    },
  }]);
  const other = await add(acme, "every 2 hours", { agent: "writer" });
  assert.deepEqual([other.schedule_kind, other.fire_at, other.recur_json], ["recurring", 0, '{"every_hours":2}']);

  const listed = async (query: string) => (await acme.get(`/v1/schedules?${query}`)).body;
  assert.deepEqual(await listed("limit=1"), { schedules: [other] });
  assert.equal((await listed(`before_updated_at=${other.updated_at}&before_id=${other.id}`)).schedules[0].id, id);
  const { scheduled_task: paused } = (await acme.patch(`/v1/schedules/${id}`, { status: "paused" })).body;
  assert.deepEqual(await listed("status=paused"), { schedules: [paused] });
  for (const body of [{}, { status: "asleep" }]) {
    assert.equal((await acme.patch(`/v1/schedules/${id}`, body)).status, 400);
  }

  const isMissingTo = async (client: Client) => {
    const path = `/v1/schedules/${id}`;
    const calls = [client.get(path), client.get(`${path}/runs`), client.patch(path, paused), client.delete(path)];
    for (const { body } of await Promise.all(calls)) assert.deepEqual(body, { error: "schedule not found" });
  };
  await isMissingTo(await api.server.tenant("rival"));
  assert.deepEqual((await acme.delete(`/v1/schedules/${id}`)).body, { deleted: true });
  await isMissingTo(acme);
});

Deno.test("a bad schedule is refused, with the accepted forms if its time is at fault", async () => {
  await using api = await boot();
  const foreign = (await (await api.server.tenant("rival")).post("/v1/conversations")).body.id;
  for (
    const [fields, status, error, isTiming = false] of [
      [{ schedule: null }, 400, /schedule is required/],
      [{ message: "" }, 400, /message must not be empty/],
      [{ message: "x".repeat(65_537) }, 400, /message must be at most 65536 bytes/],
      [{ schedule: "whenever" }, 400, /"whenever"/, true],
      [{ schedule: "on 2001-01-01" }, 400, /past/, true],
      [{ timezone: "Mars/Olympus" }, 400, /unknown timezone/, true],
      [{ agent: "nobody" }, 404, /agent not found/],
      [{ conversation_id: foreign }, 404, /conversation not found/],
    ] as const
  ) {
    const answer = await api.acme.post("/v1/schedules", { schedule: "daily", message: "go", ...fields });
    assert.match(answer.body.error, error);
    assert.deepEqual([answer.status, /cron line/.test(answer.body.accepted)], [status, isTiming]);
  }
  assert.deepEqual((await api.acme.get("/v1/schedules")).body, { schedules: [] });
});

Deno.test("a tenant's live schedules are limited, against parallel requests and revivals too", async () => {
  await using api = await boot();
  const { acme } = api;
  const retired = await add(acme, "in 9 days");
  await acme.patch(`/v1/schedules/${retired.id}`, { status: "canceled" });
  const filler = { agentId: "index", conversationId: 0, message: "go", timing: readPhrase("on 2099-01-01", 0) };
  await new TenantStore(api.server.services.db, acme.id).transaction(async (store) => {
    for (let i = 1; i < MAX_LIVE_SCHEDULES; i++) await store.of(Schedules).create(filler);
  });
  const [made, ...extra] = (await Promise.all([1, 2, 3].map(() => add(acme, "in 9 days")))).filter(Boolean);
  assert.deepEqual(extra, []);
  const revived = await acme.patch(`/v1/schedules/${retired.id}`, { status: "active" });
  assert.deepEqual([revived.status, /1000 active or paused/.test(revived.body.error)], [413, true]);
  assert.equal((await acme.patch(`/v1/schedules/${made.id}`, { status: "paused" })).status, 200);
});

Deno.test("a fire is an ordinary run, which is listed and announced to its tenant alone", async () => {
  await using api = await boot(({ last }) => last === "fail" ? { status: 400 } : "report");
  const { acme } = api;
  const rival = await api.server.tenant("rival");
  const [own, foreign] = [await listen(acme), await listen(rival)];
  const good = await add(acme, "in 0 minutes");
  const [run] = await endedRuns(acme, 1);
  const { id, started_at, completed_at, request_id } = run;
  assert.deepEqual((await acme.get(`/v1/runs/${id}`)).body.run, {
    ...{ id, task_id: good.id, status: "succeeded", started_at, completed_at, request_id },
    ...{ result_summary: "report", error_message: "", input_tokens: 20, output_tokens: 5 },
  });
  assert.equal((await acme.events(`/v1/requests/${request_id}/events`)).at(-1)!.content, "report");
  const notice = { event: "notification", task_id: good.id, run_id: id, agent_id: "index", started_at, ts: "number" };
  assert.deepEqual([await own.next(), await own.next()].map((news) => ({ ...news, ts: typeof news!.ts })), [
    { ...notice, seq: 1, kind: "run.started", status: "running", completed_at: 0 },
    { ...notice, seq: 2, kind: "run.completed", status: "succeeded", completed_at, result_summary: "report" },
  ]);

  const late = await listen(acme);
  const bad = await add(acme, "in 0 minutes", { message: "fail" });
  assert.equal((await late.next())!.task_id, bad.id);
  const { kind, status, error_message, result_summary } = (await late.next())!;
  assert.deepEqual([kind, status, result_summary], ["run.failed", "failed", undefined]);
  assert.match(error_message, /refused the request/);

  const tasksAt = async (path: string) => (await acme.get(path)).body.runs.map((run: typeof notice) => run.task_id);
  assert.deepEqual(await tasksAt(`/v1/runs?since=${started_at}`), [bad.id, good.id]);
  assert.deepEqual(await tasksAt(`/v1/runs?since=${started_at + 3600}`), []);
  assert.deepEqual(await tasksAt(`/v1/runs?task_id=${good.id}`), [good.id]);
  assert.deepEqual(await tasksAt(`/v1/schedules/${bad.id}/runs`), [bad.id]);
  assert.equal((await rival.get(`/v1/runs/${id}`)).status, 404);
  await acme.delete(`/v1/schedules/${good.id}`);
  assert.deepEqual(await tasksAt("/v1/runs"), [bad.id]);

  await api.server.stop();
  assert.deepEqual([await foreign.next(), await late.next()], [undefined, undefined]);
  assert.ok(!api.server.logs.some(({ event }) => event === "drain_abandoned"));
  await own.leave();
});

Deno.test("a notification stream ends when its tenant is disabled or its token is replaced", async () => {
  await using api = await boot();
  const { acme, server: { admin } } = api;
  const rotated = await api.server.tenant("rotated");
  const streams = [await listen(acme), await listen(rotated)];
  await admin.patch(`/v1/admin/tenants/${acme.id}`, { disabled: true });
  await admin.post(`/v1/admin/tenants/${rotated.id}/rotate-token`);
  for (const { next } of streams) assert.equal(await next(), undefined);
});

Deno.test("a client that leaves releases its listener", async () => {
  await using api = await boot();
  const { db } = api.server.services;
  const realListen = db.listen.bind(db);
  let listening = 0;
  db.listen = (topic, listener) => {
    const stop = realListen(topic, listener);
    listening++;
    return () => (listening--, stop());
  };
  const { leave } = await listen(api.acme);
  await until(() => listening === 1);
  await leave();
  await until(() => listening === 0, "the listener to go");
});

Deno.test("a reader that has fallen behind gets every notification in order, a page at a time", async () => {
  await using api = await boot();
  const batches = await api.server.services.runs.notifications.follow(api.acme.id);
  for (let i = 0; i < 40; i++) await add(api.acme, "in 0 minutes");
  await endedRuns(api.acme, 40);
  const seqs: number[] = [];
  for await (const batch of batches) {
    assert.ok(batch.length <= 32);
    if (seqs.push(...batch.map(({ seq }) => seq)) > 80) break;
  }
  assert.deepEqual(seqs, [...Array(81).keys()]);
});

Deno.test("a run cut short by a crash is recorded as failed, and is not fired again", async () => {
  await using world = new World(() => ({ text: "half", ending: "hang" }));
  const env = { ARBITER_LEASE_SECONDS: "3" };
  const first = await serveBuilt(world, env);
  const acme = await first.tenant();
  const { id } = await add(acme, "in 0 minutes");
  await until(() => world.model.calls.length);
  await first.process.kill();
  const again = (await serveBuilt(world, env)).as(acme.token);
  const [run] = await endedRuns(again, 1);
  assert.match(run.error_message, /interrupted by a server restart/);
  const { status, run_count } = (await again.get(`/v1/schedules/${id}`)).body.scheduled_task;
  assert.deepEqual([status, run_count, world.model.calls.length], ["failed", 1, 1]);
});

postgresTest("every server's stream announces a fire once, whichever server made it", async () => {
  await using world = new World();
  world.env.ARBITER_DATABASE_URL = await scratchPostgres(world);
  const [a, b] = [await serveInProcess(world), await serveInProcess(world)];
  const acme = await a.tenant();
  const streams = [await listen(acme), await listen(b.as(acme.token))];
  for (let i = 0; i < 5; i++) await add(acme, "in 0 minutes");
  for (const { next, leave } of streams) {
    const seen = new Set();
    for (let i = 0; i < 10; i++) await next().then((notice) => seen.add(`${notice!.kind} ${notice!.task_id}`));
    assert.equal(seen.size, 10);
    await leave();
  }
  assert.equal(world.model.calls.length, 5);
});
