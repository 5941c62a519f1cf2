// Servers that die or stall, and a database that restarts or misbehaves.
import assert from "node:assert/strict";
import type { Sql } from "../../src/store/sql/sql.ts";
import { type Client, named, serveBuilt, serveInProcess, textOf } from "../support/api.ts";
import { clusterWorld, follow, heldModel, replay, stateOf, wholeLog } from "../support/cluster.ts";
import { postgresTest, privatePostgres, psql } from "../support/database.ts";
import { startRelay } from "../support/database_relay.ts";
import { until, World } from "../support/world.ts";

/** For the server that is to fail. Its neighbours keep the default, which a loaded machine will not make them miss. */
const SHORT_LEASE = { ARBITER_LEASE_SECONDS: "4" };

const runsAgain = (client: Client) =>
  until(async () => (await client.run({ message: "quick" })).at(-1)?.ok, "a run to succeed");

const historyOf = async (db: Sql) =>
  (await db.all<{ content: string }>("SELECT content FROM history ORDER BY id")).map(({ content }) => content);

/** Two servers on a database that the test may crash, with leases that outlast its restart. */
async function pairOnOwnDatabase(world: World) {
  const database = await privatePostgres(world);
  world.env.ARBITER_DATABASE_URL = database.url;
  const env = { ARBITER_LEASE_SECONDS: "300" };
  const servers = await Promise.all([serveInProcess(world, env), serveInProcess(world, env)]);
  const a = await servers[0].tenant();
  return { database, servers, a, b: servers[1].as(a.token) };
}

postgresTest("a killed server's runs are closed by a survivor, and its slots and conversation are freed", async () => {
  await using world = await clusterWorld(heldModel().script);
  const limit = { ARBITER_TENANT_MAX_CONCURRENT: "3" };
  const doomed = await serveBuilt(world, { ...SHORT_LEASE, ...limit });
  const a = await doomed.tenant();
  const path = `/v1/conversations/${(await a.post("/v1/conversations", {})).body.id}/messages`;
  const lost = await a.begin({ path, body: { message: "lost" } });
  const queued = await a.begin({ path, body: { message: "queued" }, upTo: "request_received" });

  const b = (await serveInProcess(world, limit)).as(a.token);
  assert.equal(await stateOf(b, lost.id), "running");
  const waiting = await b.begin({ path, body: { message: "quick" }, upTo: "request_received" });
  const following = await follow(b, lost.id);
  assert.equal((await b.post("/v1/orchestrate", { message: "quick" })).status, 429);
  await Promise.all([lost.leave(), queued.leave()]);
  await doomed.process.kill();

  const events = [...following.seen, ...await following.rest()];
  assert.equal(wholeLog(events).error_code, "interrupted");
  assert.equal(textOf(events), "first\n");
  assert.deepEqual(named(events, "stream_end").map(({ ok }) => ok), [false]);
  assert.equal((await waiting.rest()).at(-1)!.ok, true);
  assert.deepEqual([await stateOf(b, lost.id), await stateOf(b, queued.id)], ["failed", "failed"]);
  const { messages } = (await b.get(path)).body;
  assert.deepEqual(messages.map((m: { content: string }) => m.content), ["lost", "queued", "quick", "pong"]);
  assert.deepEqual(await psql(world.env.ARBITER_DATABASE_URL, "SELECT * FROM slots"), []);
});

postgresTest("a server paused past its lease writes no more to its run, and then serves again", async () => {
  const { script, release } = heldModel();
  await using world = await clusterWorld(script);
  const [paused, survivor] = await Promise.all([serveBuilt(world, SHORT_LEASE), serveInProcess(world)]);
  const a = await paused.tenant();
  const b = survivor.as(a.token);
  const path = `/v1/conversations/${(await a.post("/v1/conversations", {})).body.id}/messages`;
  const run = await a.begin({ path });
  Deno.kill(paused.process.pid, "SIGSTOP");
  release(); // The rest of the reply awaits the server when it wakes.
  const closed = await replay(b, run.id);
  assert.equal(wholeLog(closed).error_code, "interrupted");
  const stored = () =>
    Promise.all(
      ["run_events", "history", "messages"].map((table) => survivor.services.db.all(`SELECT * FROM ${table}`)),
    );
  const before = await stored();

  Deno.kill(paused.process.pid, "SIGCONT");
  assert.equal(wholeLog([...run.seen, ...await run.rest()]).error_code, "interrupted");
  await until(() => /lease_lost/.test(paused.process.stderr));
  assert.deepEqual(await stored(), before);
  await runsAgain(a);
  assert.deepEqual(await replay(a, run.id), closed);
});

postgresTest("a server that has been struck off learns it from its next write, which stores nothing", async () => {
  const { script, release } = heldModel();
  await using world = await clusterWorld(script);
  const server = await serveInProcess(world);
  const acme = await server.tenant();
  const run = await acme.begin();
  await server.services.db.run("DELETE FROM servers");
  release();
  assert.equal((await run.rest()).at(-1)!.error_code, "interrupted");
  const events = await replay(acme, run.id);
  assert.deepEqual([textOf(events), wholeLog(events).error_code], ["first\n", "interrupted"]);
  await runsAgain(acme);
});

postgresTest("while the database restarts requests get a 503, and runs and followers carry on after it", async () => {
  const { script, release } = heldModel();
  await using world = new World(script);
  const { database, servers, a, b } = await pairOnOwnDatabase(world);
  const run = await a.begin();
  const following = await follow(b, run.id);

  await database.crash();
  release();
  for (const answer of [await a.get("/v1/requests"), await b.post("/v1/orchestrate", { message: "quick" })]) {
    assert.deepEqual([answer.status, answer.body.error], [503, "the database is unavailable"]);
    assert.ok(answer.headers.has("retry-after"));
  }
  await until(() => servers[0].logs.some(({ event }) => event === "log_write_failed"));
  await database.start();

  const events = [...run.seen, ...await run.rest()];
  assert.deepEqual([textOf(events), wholeLog(events).ok], ["first\nsecond", true]);
  assert.deepEqual([...following.seen, ...await following.rest()], events);
  await Promise.all([a, b].map(runsAgain));
  assert.ok(!JSON.stringify(servers.map(({ logs }) => logs)).includes(new URL(database.url).password));
});

postgresTest("a conversation's reply, and the post queued behind it, outlast a restart of the database", async () => {
  const { script, release } = heldModel();
  await using world = new World(script);
  const { database, servers, a, b } = await pairOnOwnDatabase(world);
  const path = `/v1/conversations/${(await a.post("/v1/conversations", {})).body.id}/messages`;
  const run = await a.begin({ path });
  const queued = await b.begin({ path, body: { message: "quick" }, upTo: "request_received" });

  await database.crash();
  release();
  const waits = ["log_write_failed", "run_waiting"];
  await until(() => servers.every(({ logs }, i) => logs.some(({ event }) => event === waits[i])), "both to wait");
  await database.start();

  for (const { seen, rest } of [run, queued]) assert.equal(wholeLog([...seen, ...await rest()]).ok, true);
  assert.deepEqual(await historyOf(servers[0].services.db), ["go", "first\nsecond", "quick", "pong"]);
});

postgresTest("a round whose commit arrived, but not its answer, is in the history once", async () => {
  await using world = await clusterWorld();
  const relay = startRelay(world, world.env.ARBITER_DATABASE_URL);
  const server = await serveInProcess(world, { ARBITER_DATABASE_URL: relay.url });
  const acme = await server.tenant();
  const path = `/v1/conversations/${(await acme.post("/v1/conversations", {})).body.id}/messages`;
  await acme.events(path, { message: "one" });
  relay.loseCommitOf = /assistant/;
  assert.equal(wholeLog(await acme.events(path, { message: "two" })).ok, true);
  assert.ok(server.logs.some(({ event }) => event === "log_write_failed"));
  assert.deepEqual(await historyOf(server.services.db), ["one", "pong", "two", "pong"]);
});

postgresTest("a database that is silent for longer than the lease ends the runs, and the server recovers", async () => {
  await using world = await clusterWorld(({ last }) =>
    last.includes("quick") ? "pong" : { text: "a\n", ending: "hang" }
  );
  const relay = startRelay(world, world.env.ARBITER_DATABASE_URL);
  const env = { ...SHORT_LEASE, ARBITER_DATABASE_URL: relay.url, ARBITER_DATABASE_TIMEOUT_SECONDS: "3" };
  const acme = await (await serveInProcess(world, env)).tenant();
  const run = await acme.begin();
  relay.isSilent = true;
  assert.equal((await acme.get("/v1/requests")).status, 503);
  assert.equal((await run.rest()).at(-1)!.error_code, "interrupted");
  await until(() => world.model.calls[0].abandoned, "the model call to be dropped");
  relay.isSilent = false;
  await runsAgain(acme);
  assert.equal(wholeLog(await replay(acme, run.id)).error_code, "interrupted");
});

postgresTest("with every notification lost, followers still get every event and cancels still arrive", async () => {
  const { script, release } = heldModel();
  await using world = await clusterWorld(script);
  const relay = startRelay(world, world.env.ARBITER_DATABASE_URL);
  relay.dropsNotifications = true;
  const env = { ARBITER_DATABASE_URL: relay.url };
  const servers = await Promise.all([serveInProcess(world, env), serveInProcess(world, env)]);
  const a = await servers[0].tenant();
  const b = servers[1].as(a.token);
  const [cancelled, run] = [await a.begin(), await a.begin()];
  const following = await follow(b, run.id);
  await b.post(`/v1/requests/${cancelled.id}/cancel`);
  assert.equal((await cancelled.rest()).at(-1)!.error_code, "cancelled");
  release();
  assert.deepEqual([...following.seen, ...await following.rest()], [...run.seen, ...await run.rest()]);
  assert.ok(relay.notificationsDropped > 0);
});

postgresTest("an ending whose commit arrived, but not its answer, is stored once", async () => {
  const { script, release } = heldModel();
  await using world = await clusterWorld(script);
  const relay = startRelay(world, world.env.ARBITER_DATABASE_URL);
  const server = await serveInProcess(world, { ARBITER_DATABASE_URL: relay.url });
  const acme = await server.tenant();
  const path = `/v1/conversations/${(await acme.post("/v1/conversations", {})).body.id}/messages`;
  const run = await acme.begin({ path });
  relay.loseCommitOf = /done \{"ok":true/;
  release();
  const events = [...run.seen, ...await run.rest()];
  assert.deepEqual([textOf(events), wholeLog(events).ok], ["first\nsecond", true]);
  assert.ok(server.logs.some(({ event }) => event === "log_write_failed"));
  assert.deepEqual(await replay(acme, run.id), events);
  assert.equal((await acme.get(path)).body.count, 2);
});

postgresTest("a post whose commit arrived, but not its answer, does not block its conversation", async () => {
  await using world = await clusterWorld();
  const relay = startRelay(world, world.env.ARBITER_DATABASE_URL);
  const acme = await (await serveInProcess(world, { ARBITER_DATABASE_URL: relay.url })).tenant();
  const path = `/v1/conversations/${(await acme.post("/v1/conversations", {})).body.id}/messages`;
  relay.loseCommitOf = /request_received/;
  assert.equal((await acme.post(path, { message: "in doubt" })).status, 503);
  await until(async () => (await acme.get("/v1/requests")).body.requests[0].state === "failed", "it to be closed");
  assert.equal(wholeLog(await acme.events(path, { message: "next" })).ok, true);
});

postgresTest("a bad URL, password, database or port stops the start, and no password is shown", async () => {
  await using world = await clusterWorld();
  const good = world.env.ARBITER_DATABASE_URL;
  const changed = (parts: Partial<URL>) => Object.assign(new URL(good), parts).href;
  const hangsUp = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  world.defer(() => hangsUp.close());
  (async () => {
    for await (const connection of hangsUp) connection.close();
  })();
  const cases: [string, RegExp][] = [
    [changed({ password: "sesame%2Fopen" }), /password authentication failed.*check the user and the password/],
    [changed({ password: "" }) + "?password=sesame", /password authentication failed/],
    [changed({ password: "PW" }).replace("PW", "12/sesame"), /ARBITER_DATABASE_URL must look like.*%2F/],
    [changed({ password: "sesame" }).replace("postgres:", "mysql:"), /ARBITER_DATABASE_URL must look like/],
    [changed({ pathname: "absent" }), /"absent" does not exist; create it first/],
    [
      changed({ port: `${hangsUp.addr.port}` }),
      /cannot use postgres:\/\/127.0.0.1:\d+\/test_.*check the host and the port/,
    ],
  ];
  for (const [ARBITER_DATABASE_URL, expected] of cases) {
    const { code, stdout, stderr } = await world.run(["--api", "--port", "0"], { env: { ARBITER_DATABASE_URL } });
    assert.deepEqual([code, stdout], [1, ""]);
    assert.match(stderr, expected);
    assert.doesNotMatch(stderr, new RegExp(`sesame|${new URL(good).password}`));
  }
});
