// `--migrate-to`, and what `--doctor` says of either database.
import assert from "node:assert/strict";
import { sha256 } from "../../src/base/sha256.ts";
import { postgresAddress } from "../../src/store/sql/postgres/address.ts";
import { insertRows, type Sql } from "../../src/store/sql/sql.ts";
import { Sqlite } from "../../src/store/sql/sqlite/sqlite.ts";
import { SqliteSnapshot } from "../../src/store/sql/sqlite/snapshot.ts";
import { Tenants } from "../../src/store/tenants/tenants.ts";
import { type Progress, transfer } from "../../src/store/transfer.ts";
import { type Client, serveBuilt } from "../support/api.ts";
import { replay, wholeLog } from "../support/cluster.ts";
import { postgresTest, psql, scratchPostgres, tablesOf } from "../support/database.ts";
import { World } from "../support/world.ts";

/** A blank URL counts as none, and keeps the tests on SQLite whichever driver is under test. */
const ON_SQLITE = { ARBITER_DATABASE_URL: "" };

/** Every file under a folder, with the digest of its content. */
async function filesIn(folder: string): Promise<string[]> {
  const entries = [...Deno.readDirSync(folder)].map(async ({ name, isDirectory }) => {
    const path = `${folder}/${name}`;
    return isDirectory ? filesIn(path) : [`${path} ${await sha256(Deno.readFileSync(path))}`];
  });
  return (await Promise.all(entries)).flat().sort();
}

async function withSource(world: World, change: (db: Sql) => Promise<unknown>) {
  const db = await Sqlite.open(`${world.home}/tenants.db`);
  await change(db).finally(() => db.close());
}

const addTenant = (db: Sql) => new Tenants(db).create("acme");

async function transferWith(world: World, url: string, report: (progress: Progress) => void) {
  using source = await SqliteSnapshot.open(`${world.home}/tenants.db`);
  await transfer(source!, world.home, postgresAddress(url, "the URL", await world.config()), report);
}

postgresTest(
  "after a migration the API gives the same answers to the same token, and the source is as it was",
  async () => {
    await using world = new World(({ n }) => n ? "noted" : "/mem write a note\n/mem shared write for all\n");
    const old = await serveBuilt(world, ON_SQLITE);
    const acme = await old.tenant();
    const talk = `/v1/conversations/${(await acme.post("/v1/conversations", { title: "nul \0 one \x01 é" })).body.id}`;
    const [{ request_id }] = await acme.events(`${talk}/messages`, { message: "remember" }, { "idempotency-key": "k" });
    await acme.post("/v1/agents", { id: "helper", goal: "help" });
    const artifact = (await acme.post(`${talk}/artifacts`, { path: "a.txt", content: "bytes \0 é" })).body;
    const deleted = (await acme.post("/v1/conversations", {})).body.id;
    await acme.delete(`/v1/conversations/${deleted}`);
    const paths = [
      "agents/helper",
      "conversations",
      "requests",
      `requests/${request_id}/events`,
      "memory",
      "memory/index",
    ]
      .map((path) => `/v1/${path}`).concat(`${talk}/messages`, `/v1/artifacts/${artifact.artifact.id}/raw`);
    const answers = (client: Client) =>
      Promise.all(paths.map((path) => client.get(path).then(({ status, text }) => ({ path, status, text }))));
    const before = await answers(acme);
    assert.deepEqual(before.filter(({ status }) => status !== 200), []);
    await old.process.kill("SIGTERM");

    const files = await filesIn(world.home);
    const ARBITER_DATABASE_URL = await scratchPostgres(world);
    const { code, stdout, stderr } = await world.run(["--migrate-to", ARBITER_DATABASE_URL]);
    assert.deepEqual([code, stderr], [0, ""]);
    assert.match(stdout, /tenants +1 row\n.*scratchpads +2 rows\n.*every table's count matches/s);
    assert.ok(!stdout.includes(new URL(ARBITER_DATABASE_URL).password));
    assert.deepEqual(await filesIn(world.home), files);

    Deno.removeSync(`${world.home}/memory`, { recursive: true });
    const server = await serveBuilt(world, { ARBITER_DATABASE_URL });
    const moved = server.as(acme.token);
    assert.deepEqual(await answers(moved), before);
    assert.equal((await moved.run({}, { "idempotency-key": "k" }))[0].request_id, request_id);
    assert.equal((await moved.post("/v1/conversations", {})).body.id, deleted + 1);
    assert.equal((await server.tenant("next")).id, acme.id + 1);
    assert.equal(wholeLog(await moved.events(`${talk}/messages`, { message: "again" })).ok, true);
    assert.match(world.model.calls.at(-1)!.all, /remember/);
    await moved.delete(talk);
    assert.deepEqual(await psql(ARBITER_DATABASE_URL, "SELECT id FROM messages"), []);
  },
);

postgresTest("a copy taken beside a running server warns, and its open run is closed on PostgreSQL", async () => {
  await using world = new World(() => ({ text: "working\n", ending: "hang" }));
  const acme = await (await serveBuilt(world, ON_SQLITE)).tenant();
  const run = await acme.begin();
  const ARBITER_DATABASE_URL = await scratchPostgres(world);
  const { code, stderr } = await world.run(["--migrate-to", ARBITER_DATABASE_URL]);
  assert.equal(code, 0);
  assert.match(stderr, /^WARN: a server is using the source/);
  const moved = (await serveBuilt(world, { ARBITER_DATABASE_URL })).as(acme.token);
  assert.equal(wholeLog(await replay(moved, run.id)).error_code, "interrupted");
  await run.leave();
});

postgresTest("the copy is of one moment, in batches, whatever is written meanwhile", async () => {
  await using world = new World();
  const db = await Sqlite.open(`${world.home}/tenants.db`);
  world.defer(() => db.close());
  const records = Array.from({ length: 2500 }, (_, i) => [`record ${i}`, "{}"]);
  await db.transaction((tx) => insertRows(tx, "usage_records (id, body)", records));
  const url = await scratchPostgres(world);
  const steps = new Set<number>();
  await transferWith(world, url, ({ table, copied }) => {
    db.run("DELETE FROM usage_records");
    if (table === "usage_records") steps.add(copied);
  });
  assert.deepEqual(await psql(url, "SELECT count(*) FROM usage_records"), [{ count: "2500" }]);
  assert.ok(steps.size > 2);
  assert.deepEqual(await db.all("SELECT id FROM usage_records"), []);
});

postgresTest("a source at rest that is opened during the copy fails it", async () => {
  await using world = new World();
  await withSource(world, addTenant);
  const url = await scratchPostgres(world);
  let opening: Promise<void> | undefined;
  const copy = transferWith(world, url, () => opening ??= withSource(world, addTenant));
  await assert.rejects(copy, /was opened during the copy/);
  await opening;
  assert.deepEqual(await tablesOf(url), []);
});

postgresTest("a copy that cannot be whole leaves the target with no tables at all", async () => {
  const faults: [string, RegExp][] = [
    ["CREATE TABLE extras (a)", /has extras, which would not be copied/],
    ["ALTER TABLE tenants ADD colour TEXT", /has tenants.colour, which would not be copied/],
    ["INSERT INTO rate_buckets VALUES (1, 'many', 0)", /cannot copy rate_buckets: .*"many".* was left as it was/],
    ["PRAGMA user_version = 999", /tenants.db was written by a newer arbiter/],
  ];
  for (const [statement, expected] of faults) {
    await using world = new World();
    await withSource(world, (db) => addTenant(db).then(() => db.run(statement)));
    const url = await scratchPostgres(world);
    await assert.rejects(transferWith(world, url, () => {}), expected);
    assert.deepEqual(await tablesOf(url), []);
  }
});

postgresTest("a missing source, a bad URL and a target with data are refused; empty tables will do", async () => {
  await using world = new World();
  const url = await scratchPostgres(world);
  const refusal = async (target: string) => {
    const { code, stderr } = await world.run(["--migrate-to", target]);
    assert.equal(code, 1);
    return stderr;
  };
  assert.match(await refusal(url), /nothing to copy: .*tenants.db does not exist/);
  await withSource(world, addTenant);
  assert.match(await refusal("me:sesame@somewhere"), /^ERR: the URL must look like(?!.*sesame)/);
  await world.run(["--list-tenants"], { env: { ARBITER_DATABASE_URL: url } });
  assert.equal((await world.run(["--migrate-to", url])).code, 0);
  assert.match(await refusal(url), /already has rows in tenants; give an empty database/);
  assert.deepEqual(await psql(url, "SELECT name FROM tenants"), [{ name: "acme" }]);
});

async function diagnosis(world: World, env = {}) {
  return (await world.run(["--doctor"], { env })).stdout.match(/^Database\n(( .*\n)+)/m)![1];
}

Deno.test("--doctor reports on the SQLite file, and creates and changes nothing", async () => {
  await using world = new World();
  const path = `${world.home}/tenants.db`;
  const says = async (expected: RegExp) => {
    const files = await filesIn(world.home);
    assert.match(await diagnosis(world), expected);
    assert.deepEqual(await filesIn(world.home), files);
  };
  await says(/- SQLite: no .*tenants.db yet/);
  await withSource(world, addTenant);
  await says(/✓ SQLite at .*tenants.db: .*1 tenant\n/);
  world.put(path, Deno.readFileSync(path).fill(7, -4096));
  await says(/✗ .*tenants.db is damaged/);
  world.put(path, "someone's notes, and no database at all");
  await says(/✗ \/\S+tenants.db is not an arbiter database/);
});

postgresTest("--doctor reports on PostgreSQL, and creates nothing", async () => {
  await using world = new World();
  const url = await scratchPostgres(world);
  const env = { ARBITER_DATABASE_URL: url };
  assert.match(
    await diagnosis(world, env),
    /✓ PostgreSQL [\d.]+ at postgres:\/\/127.*: the server will create its tables/,
  );
  assert.deepEqual(await tablesOf(url), []);
  await psql(url, "CREATE TABLE history (year INTEGER)");
  assert.match(await diagnosis(world, env), /✗ .* another program's tables \(history\)/);
  await psql(url, "DROP TABLE history");
  await (await serveBuilt(world, env)).tenant();
  const crowded = await diagnosis(world, { ...env, ARBITER_DATABASE_POOL_SIZE: "1000" });
  assert.match(crowded, /✓ .*: 1 tenant, 1 server running\n +! max_connections/);
  const wrong = Object.assign(new URL(url), { password: "sesame" }).href;
  assert.match(
    await diagnosis(world, { ARBITER_DATABASE_URL: wrong }),
    /✗ (?!.*sesame).*password authentication failed/,
  );
});
