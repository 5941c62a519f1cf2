import assert from "node:assert/strict";
import { AgentCatalog } from "../../src/agent/definition/catalog.ts";
import { Processes } from "../../src/integrations/shell/processes.ts";
import { Models } from "../../src/models/models.ts";
import { StorageQuota } from "../../src/runs/admission/storage_quota.ts";
import { Turns } from "../../src/runs/admission/turns.ts";
import { Metrics } from "../../src/runs/observers/metrics.ts";
import { Runs } from "../../src/runs/runs.ts";
import { Scheduler } from "../../src/runs/schedules/scheduler.ts";
import { createLog } from "../../src/server/log.ts";
import { Conversations } from "../../src/store/conversations/conversations.ts";
import { readPhrase } from "../../src/base/calendar/phrase.ts";
import { RUNS_KEPT_PER_SCHEDULE, ScheduleRuns } from "../../src/store/schedules/runs.ts";
import { type NewSchedule, Schedules } from "../../src/store/schedules/schedules.ts";
import { insertRows } from "../../src/store/sql/sql.ts";
import { TenantStore } from "../../src/store/tenant_store.ts";
import { Tenants } from "../../src/store/tenants/tenants.ts";
import { BATCH_SIZE, Timetable } from "../../src/store/schedules/timetable.ts";
import { Integrations } from "../../src/writs/integrations.ts";
import { Skills } from "../../src/writs/skills/skills.ts";
import { openTestDatabase, postgresTest, scratchPostgres } from "../support/database.ts";
import type { Script } from "../support/model.ts";
import { until, World } from "../support/world.ts";

const at = (iso: string) => Date.parse(iso) / 1000;
const START = "2031-01-15T08:00Z";

/** All of a server that a schedule needs, with a scheduler that moves only when it is told to. */
async function openServer(world: World, clock: { now: number }) {
  const db = await openTestDatabase(world);
  const config = await world.config();
  const host = {
    config,
    db,
    log: createLog(config, () => {}),
    storage: new StorageQuota(config, db),
    turns: new Turns(),
    skills: await Skills.load([]),
    metrics: new Metrics(),
    models: await Models.load(config),
    catalog: await new AgentCatalog(`${world.home}/agents`, []).load(),
    integrations: await Integrations.load(config, new Processes(config.secrets)),
  };
  const runs = await Runs.open(host);
  const scheduler = new Scheduler(host, runs, () => clock.now);
  const stop = () => Promise.all([runs.drain(), scheduler.stop()]).then(() => runs.close());
  world.defer(stop);
  const quiet = () => until(() => !runs.count, "the runs to end").then(() => scheduler.tick());
  return { db, metrics: host.metrics, runs, scheduler, stop, quiet };
}

async function setUp(world: World, start = START) {
  const clock = { now: at(start) };
  const first = await openServer(world, clock);
  const tenants = new Tenants(first.db);
  const store = new TenantStore(first.db, (await tenants.create("acme")).id);
  const rig = {
    clock,
    store,
    server: first,
    setDisabled: (disabled: boolean) => tenants.setDisabled(store.tenantId, disabled),
    async add(phrase: string, fields: Partial<NewSchedule> = {}) {
      const timing = readPhrase(phrase, clock.now, "America/New_York");
      return (await store.of(Schedules).create({
        agentId: "index",
        conversationId: 0,
        message: "go",
        timing,
        ...fields,
      }))
        .id;
    },
    get: async (id: number) => (await store.of(Schedules).get(id))!,
    runsOf: async (taskId: number) => (await store.of(ScheduleRuns).list({ taskId }, {}, 2000)).reverse(),
    startsOf: async (id: number) => (await rig.runsOf(id)).map(({ started_at }) => started_at),
    /** Moves the clock on, and waits for what that fires to be over. */
    async pass(seconds: number) {
      clock.now += seconds;
      await rig.server.scheduler.tick();
      await rig.server.quiet();
    },
    async restart() {
      await rig.server.stop();
      rig.server = await openServer(world, clock);
    },
  };
  return rig;
}

/** A model that answers only once it is released. */
function heldModel() {
  const { promise, resolve: release } = Promise.withResolvers<string>();
  return { script: (() => promise) as Script, release: () => release("late") };
}

Deno.test("a one-off fires at its time and not before, once, and records its result", async () => {
  await using world = new World(() => "é".repeat(3000));
  const { add, pass, get, runsOf } = await setUp(world);
  const id = await add("in 5 minutes");
  await pass(299);
  assert.equal(world.model.calls.length, 0);
  await pass(1);
  await pass(3600);
  const [run, ...others] = await runsOf(id);
  const { status, run_count, last_run_id, last_run_at } = await get(id);
  assert.deepEqual([status, run_count, last_run_id, last_run_at], ["completed", 1, run.id, run.completed_at]);
  assert.deepEqual([run.status, run.started_at, run.input_tokens, others], ["succeeded", at(START) + 300, 20, []]);
  assert.equal(run.result_summary, `${"é".repeat(2048)}\n…[truncated]`);
});

Deno.test("a period does not drift, and what downtime or a pause missed fires once", async () => {
  await using world = new World();
  const { add, pass, get, startsOf, restart, store } = await setUp(world);
  const id = await add("every 10 minutes");
  await pass(607);
  assert.equal((await get(id)).next_fire_at, at(START) + 1200);
  await restart();
  await pass(6000);
  await pass(1);
  await store.of(Schedules).setStatus(id, "paused");
  await pass(6000);
  await store.of(Schedules).setStatus(id, "active");
  await pass(2);
  await pass(1);
  assert.deepEqual(await startsOf(id), [607, 6607, 12_610].map((seconds) => at(START) + seconds));
  assert.equal((await get(id)).next_fire_at, at(START) + 13_200);
});

Deno.test("when the clocks go forward, a skipped time fires at the end of the gap", async () => {
  await using world = new World();
  const { add, pass, startsOf, restart } = await setUp(world, "2031-03-09T00:45-05:00");
  const [daily, cron, nine] = [await add("daily at 2:30"), await add("0 * * * *"), await add("daily at 9am")];
  for (let step = 0; step < 12; step++) await pass(900).then(restart);
  const hours = ["01:00-05:00", "03:00-04:00", "04:00-04:00"].map((time) => at(`2031-03-09T${time}`));
  assert.deepEqual(await startsOf(cron), hours);
  for (let step = 0; step < 88; step++) await pass(900);
  assert.deepEqual(await startsOf(daily), [at("2031-03-09T03:00-04:00"), at("2031-03-10T02:30-04:00")]);
  assert.deepEqual(await startsOf(nine), [at("2031-03-09T09:00-04:00")]);
});

Deno.test("when the clocks go back, a repeated time fires once, whenever the server restarts", async () => {
  await using world = new World();
  const { add, pass, get, startsOf, restart } = await setUp(world, "2031-11-02T00:45-04:00");
  const [daily, list, cron] = [await add("daily at 1:30"), await add("15,45 1 * * *"), await add("0 * * * *")];
  for (let step = 0; step < 12; step++) await pass(900).then(restart);
  const times = (...list: string[]) => list.map((time) => at(`2031-11-02T${time}`));
  assert.deepEqual(await startsOf(daily), times("01:30-04:00"));
  assert.deepEqual(await startsOf(list), times("01:15-04:00", "01:45-04:00"));
  assert.deepEqual(await startsOf(cron), times("01:00-04:00", "01:00-05:00", "02:00-05:00"));
  assert.equal((await get(daily)).next_fire_at, at("2031-11-03T01:30-05:00"));
});

Deno.test("a schedule waits for its previous run, and a cancel during a run stands", async () => {
  const model = heldModel();
  await using world = new World(model.script);
  const { add, clock, get, runsOf, server, store } = await setUp(world);
  const [repeating, canceled, paused] = [await add("every 1 m"), await add("in 1 m"), await add("in 1 m")];
  for (let minute = 0; minute < 4; minute++) {
    clock.now += 60;
    await server.scheduler.tick();
  }
  for (const id of [repeating, canceled]) assert.deepEqual((await runsOf(id)).map((run) => run.status), ["running"]);
  await store.of(Schedules).setStatus(canceled, "canceled");
  await store.of(Schedules).setStatus(paused, "paused");
  model.release();
  await server.quiet().then(server.quiet);
  assert.deepEqual((await runsOf(repeating)).map((run) => run.status), ["succeeded", "succeeded"]);
  assert.deepEqual([(await get(canceled)).status, (await get(paused)).status], ["canceled", "completed"]);
});

Deno.test("a failure, a missing agent or conversation and a disabled tenant each leave their status", async () => {
  await using world = new World(() => ({ status: 401, text: "the provider's own words" }));
  const { add, pass, get, runsOf, setDisabled, clock } = await setUp(world);
  const outcomes = async (fields: Partial<NewSchedule>) => {
    const ids = [await add("in 1 minute", fields), await add("every 1 minute", fields)];
    await pass(60);
    assert.equal((await get(ids[1])).next_fire_at, clock.now + 60);
    return Promise.all(ids.map(async (id) => [
      (await get(id)).status,
      ...(await runsOf(id)).map((run) => `${run.status}: ${run.error_message}${run.result_summary}`),
    ]));
  };
  const refused = "failed: the model provider refused the server's credentials";
  assert.deepEqual(await outcomes({}), [["failed", refused], ["active", refused]]);
  assert.deepEqual(await outcomes({ agentId: "gone" }), Array(2).fill(["paused", 'failed: agent "gone" not found']));
  assert.deepEqual(await outcomes({ conversationId: 9 }), Array(2).fill(["paused", "failed: conversation not found"]));
  await setDisabled(true);
  assert.deepEqual(await outcomes({}), [["paused"], ["active"]]);
});

Deno.test("in a conversation a fire is a post, so it remembers the last one", async () => {
  await using world = new World(({ n }) => `count ${n}`);
  const { add, pass, store } = await setUp(world);
  const { id } = await store.of(Conversations).create("", "clerk", { id: "clerk", goal: "keep count" });
  await add("hourly", { agentId: "clerk", conversationId: id, message: "tally" });
  await add("hourly", { message: "alone" });
  await pass(3600).then(() => pass(3600));
  const lastWith = (text: string) => world.model.calls.findLast(({ last }) => last === text)!;
  assert.match(lastWith("tally").all, /keep count[^]*tally\ncount \d\ntally$/);
  assert.equal(lastWith("alone").messages.length, 1);
  assert.equal((await store.of(Conversations).get(id))!.message_count, 4);
});

Deno.test("a fire that the tenant's limits refuse waits, and is not lost", async () => {
  const model = heldModel();
  await using world = new World(model.script);
  world.env.ARBITER_TENANT_MAX_CONCURRENT = "1";
  const { add, pass, get, server } = await setUp(world);
  const ids = [await add("in 0 minutes"), await add("in 0 minutes")];
  await server.scheduler.tick();
  assert.equal(server.runs.count, 1);
  model.release();
  await server.quiet().then(() => pass(1));
  for (const id of ids) assert.equal((await get(id)).status, "completed");
  assert.equal(world.model.calls.length, 2);
});

Deno.test("once a tenant's limits refuse a fire, its other due schedules wait without being tried", async () => {
  await using world = new World();
  world.env.ARBITER_TENANT_RATE_PER_MIN = "1";
  const { add, server } = await setUp(world);
  for (let i = 0; i < 3 * BATCH_SIZE; i++) await add("in 0 minutes");
  await server.scheduler.tick();
  const [, refusals] = (await server.metrics.render()).match(/^arbiter_rate_limited_total\S* (\d+)/m)!;
  assert.equal(Number(refusals), BATCH_SIZE - 1);
});

Deno.test("a crash before the fire, or between a run's end and its record, loses nothing", async () => {
  await using world = new World();
  const rig = await setUp(world);
  const { db, runs } = rig.server;
  const [taken, ended] = [await rig.add("in 0 minutes"), await rig.add("in 0 minutes")];
  const due = await new Timetable(db).takeDue(rig.clock.now, rig.clock.now + 5);
  const { events } = await runs.start((await new Tenants(db).get(rig.store.tenantId))!, () => ({
    route: "schedule",
    agentId: "index",
    message: "go",
    claim: async (store, requestId) => void await store.of(ScheduleRuns).begin(due[1], requestId, rig.clock.now),
  }));
  await Array.fromAsync(events);
  assert.equal((await rig.runsOf(ended))[0].status, "running");
  rig.server = await openServer(world, rig.clock);
  await rig.pass(5);
  for (const id of [taken, ended]) assert.deepEqual((await rig.runsOf(id)).map((run) => run.result_summary), ["pong"]);
  // A server that had stalled with the old rows in hand fires nothing.
  for (const stale of due) assert.equal(await rig.store.of(ScheduleRuns).begin(stale, "x", rig.clock.now), undefined);
});

Deno.test("a shutdown ends a scheduled run as failed before the server is gone", async () => {
  await using world = new World(() => ({ text: "half", ending: "hang" }));
  const { add, get, runsOf, server } = await setUp(world);
  const id = await add("in 0 minutes");
  await server.scheduler.tick();
  await server.stop();
  const [{ status, error_message }] = await runsOf(id);
  assert.deepEqual([status, error_message, (await get(id)).status], [
    "failed",
    "the server is shutting down",
    "failed",
  ]);
});

Deno.test("a schedule keeps only its latest runs", async () => {
  await using world = new World();
  const { add, pass, runsOf, server: { db }, store } = await setUp(world);
  const id = await add("hourly");
  const old = Array.from({ length: RUNS_KEPT_PER_SCHEDULE }, (_, i) => [store.tenantId, id, "", "failed", i, 0]);
  await insertRows(db, "schedule_runs (tenant_id, task_id, request_id, status, started_at, started_seq)", old);
  await db.run("UPDATE schedules SET run_count = ?", [old.length]);
  await pass(3600);
  const runs = await runsOf(id);
  assert.deepEqual([runs.length, runs[0].started_at, runs.at(-1)!.status], [old.length, 1, "succeeded"]);
});

postgresTest("servers on one database fire each occurrence once, though their clocks differ", async () => {
  await using world = new World();
  world.env.ARBITER_DATABASE_URL = await scratchPostgres(world);
  const { add, clock, get, runsOf, server } = await setUp(world);
  const ahead = { now: 0 };
  const servers = [server, await openServer(world, clock), await openServer(world, ahead)];
  const ids = [];
  for (let i = 0; i < 40; i++) ids.push(await add(i % 2 ? "every 1 minute" : "in 1 minute"));
  for (let minute = 0; minute < 3; minute++) {
    ahead.now = (clock.now += 60) + 20;
    await Promise.all(servers.map(({ scheduler }) => scheduler.tick()));
    for (let pass = 0; pass < 2; pass++) await Promise.all(servers.map(({ quiet }) => quiet()));
  }
  for (const [i, id] of ids.entries()) {
    const statuses = (await runsOf(id)).map(({ status }) => status);
    assert.deepEqual([statuses, (await get(id)).run_count], [Array(i % 2 ? 3 : 1).fill("succeeded"), i % 2 ? 3 : 1]);
  }
  assert.equal(world.model.calls.length, 80);
});
