import assert from "node:assert/strict";
import * as fc from "fast-check";
import { UserError } from "../../src/base/errors.ts";
import { randomHex } from "../../src/base/text.ts";
import { Env } from "../../src/config/env.ts";
import { Secrets } from "../../src/config/secrets.ts";
import { Agents } from "../../src/store/tenants/agents.ts";
import { SCHEMA_VERSION } from "../../src/store/schema/migrations.ts";
import { openDatabase } from "../../src/store/open.ts";
import { postgresAddress } from "../../src/store/sql/postgres/address.ts";
import { DatabaseUnavailable, type Sql } from "../../src/store/sql/sql.ts";
import { Tenants } from "../../src/store/tenants/tenants.ts";
import { postgresTest, psql, scratchPostgres, tablesOf } from "../support/database.ts";
import { startRelay } from "../support/database_relay.ts";
import { until, World } from "../support/world.ts";

async function open(world: World, url: string, env = {}) {
  const db = await openDatabase(await world.config({ ARBITER_DATABASE_URL: url, ...env }));
  world.defer(() => db.close());
  return db;
}

const addressOf = (url: string, secrets = new Secrets(new Env({})), env = new Env({})) =>
  postgresAddress(url, "the URL", { env, secrets });

Deno.test("an address shows its hosts and database alone", () => {
  const places = {
    "postgresql://me:pw@db.example:6432/app?sslmode=verify-full": "db.example:6432/app",
    "postgres://me:p#w@rd@one:5432,two:5433/app?target_session_attrs=primary": "one:5432,two:5433/app",
    "postgres://me@[::1]/app?password=hunter2": "[::1]/app",
    "postgres:///app?host=/run/postgresql": "/app",
  };
  for (const [url, place] of Object.entries(places)) assert.equal(addressOf(url).location, `postgres://${place}`);
  for (const url of ["mysql://me:pw@db/app", "db:5432", "postgres://me:pw/app", "postgres://me:12/34@db/app"]) {
    assert.throws(() => addressOf(url), /the URL must look like postgres:/);
  }
});

Deno.test("no part of a password is taken for a host or a database, and both its spellings become secrets", async () => {
  const passwords = fc.string({ unit: fc.constantFrom(..."Z7/?#@:%&=[], é"), minLength: 8, maxLength: 12 });
  await fc.assert(
    fc.property(passwords, (password) => {
      const secrets = new Secrets(new Env({}));
      const encoded = encodeURIComponent(password);
      assert.equal(addressOf(`postgres://me:${encoded}@db/app`, secrets).location, "postgres://db/app");
      assert.deepEqual([password, encoded].map((text) => secrets.redact(text)), ["[redacted]", "[redacted]"]);
      const asTyped = () => addressOf(`postgres://me:${password}@db/app`);
      if (/[/?]/.test(password)) assert.throws(asTyped, (e) => e instanceof UserError && !e.message.includes(password));
      else assert.equal(asTyped().location, "postgres://db/app");
    }),
    { seed: 1, numRuns: 500 },
  );
});

Deno.test("PGPASSWORD reaches no child process, and a password that is a common word garbles nothing", () => {
  const env = new Env({ PGPASSWORD: "open sesame", PATH: "/usr/lib/postgresql/bin" });
  const secrets = new Secrets(env);
  addressOf("postgres://postgres:postgres@db/app", secrets, env);
  assert.deepEqual(Object.keys(secrets.childEnv()), ["PATH"]);
});

postgresTest("servers that start together create the tables once", async () => {
  await using world = new World();
  const url = await scratchPostgres(world);
  await Promise.all(Array.from({ length: 6 }, () => open(world, url)));
  assert.deepEqual(await psql(url, "SELECT version FROM arbiter_schema"), [{ version: SCHEMA_VERSION }]);
});

postgresTest("another program's tables of the same names are refused and left alone; others may stay", async () => {
  await using world = new World();
  const url = await scratchPostgres(world);
  for (const table of ["messages", "arbiter_schema"]) {
    await psql(url, `CREATE TABLE ${table} (note TEXT); INSERT INTO ${table} VALUES ('theirs')`);
    await assert.rejects(open(world, url), new RegExp(`another program's tables \\(${table}\\)`));
    assert.deepEqual(await tablesOf(url), [table]);
    assert.deepEqual(await psql(url, `SELECT * FROM ${table}`), [{ note: "theirs" }]);
    await psql(url, `DROP TABLE ${table}`);
  }
  await psql(url, "CREATE TABLE invoices (note TEXT)");
  assert.deepEqual(await new Tenants(await open(world, url)).list(), []);
});

postgresTest("a newer format, or an encoding that cannot hold all text, is refused untouched", async () => {
  await using world = new World();
  const newer = await scratchPostgres(world);
  await psql(newer, "CREATE TABLE arbiter_schema (version INTEGER); INSERT INTO arbiter_schema VALUES (999)");
  await assert.rejects(open(world, newer), /newer arbiter .*format 999.*upgrade arbiter/);
  assert.deepEqual(await tablesOf(newer), ["arbiter_schema"]);
  const latin = await scratchPostgres(world, "TEMPLATE template0 ENCODING 'LATIN1' LOCALE 'C'");
  await assert.rejects(open(world, latin), /encoding LATIN1/);
  assert.deepEqual(await tablesOf(latin), []);
});

postgresTest("an ordinary user with an awkward password needs only to own the database", async () => {
  await using world = new World();
  const [user, password] = [`user_${randomHex(4)}`, "p@ss/w?rd #1%"];
  const outer = await scratchPostgres(world);
  await psql(outer, `CREATE USER ${user} PASSWORD '${password}'`);
  world.defer(() => psql(outer, `DROP USER ${user}`));
  const admin = await scratchPostgres(world);
  const url = Object.assign(new URL(admin), { username: user, password: encodeURIComponent(password) });
  await psql(admin, "REVOKE CREATE ON SCHEMA public FROM PUBLIC");
  await assert.rejects(open(world, url.href), /may not create tables .*make the user the database's owner/);
  await psql(admin, `ALTER DATABASE ${url.pathname.slice(1)} OWNER TO ${user}`);
  assert.equal((await new Tenants(await open(world, url.href)).create("acme")).id, 1);
});

postgresTest("agents are listed in the same order as on SQLite, whatever the database's locale", async () => {
  await using world = new World();
  const db = await open(world, await scratchPostgres(world, "TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'en'"));
  const agents = new Agents(db, (await new Tenants(db).create("acme")).id);
  for (const id of ["a", "B", "a_b", "a-c"]) await agents.create(id, {});
  await db.run("UPDATE agents SET updated_at = 1");
  assert.deepEqual((await Array.fromAsync(agents.list({}, 10))).flat().map(({ id }) => id), ["a_b", "a-c", "a", "B"]);
});

postgresTest("the loser of a deadlock is run again, and each transaction takes effect once", async () => {
  await using world = new World();
  const db = await open(world, await scratchPostgres(world));
  await db.run("CREATE TABLE counters AS SELECT id, 0 AS n FROM generate_series(1, 2) AS id");
  let tries = 0;
  const add = (tx: Sql, id: number) => tx.run("UPDATE counters SET n = n + 1 WHERE id = ?", [id]);
  await Promise.all([[1, 2], [2, 1]].map(([one, other]) =>
    db.transaction(async (tx) => {
      await add(tx, one);
      tries++;
      await until(() => tries >= 2);
      await add(tx, other);
    })
  ));
  assert.ok(tries > 2);
  assert.deepEqual(await db.all("SELECT n FROM counters"), [{ n: 2 }, { n: 2 }]);
});

postgresTest("a stalled transaction loses its locks and commits nothing", async () => {
  await using world = new World();
  const db = await open(world, await scratchPostgres(world), { ARBITER_LEASE_SECONDS: "1" });
  const [locked, resumed] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
  const stalled = assert.rejects(
    db.transaction(async (tx) => {
      await tx.lock("contested");
      await tx.run("INSERT INTO servers VALUES ('stalled', 0)");
      locked.resolve();
      await resumed.promise;
    }),
    DatabaseUnavailable,
  );
  await locked.promise;
  await db.transaction((tx) => tx.lock("contested"));
  resumed.resolve();
  await stalled;
  assert.deepEqual(await db.all("SELECT id FROM servers"), []);
});

postgresTest("a silent database times out, and statements and notifications work again when it is back", async () => {
  await using world = new World();
  const relay = startRelay(world, await scratchPostgres(world));
  const db = await open(world, relay.url, { ARBITER_DATABASE_TIMEOUT_SECONDS: "1" });
  let heard = false;
  db.listen("news", () => heard = true);
  await until(() => db.all("SELECT 1").catch(() => {}));
  relay.isSilent = true;
  await Promise.all([
    assert.rejects(db.all("SELECT 1"), DatabaseUnavailable),
    assert.rejects(db.transaction((tx) => tx.all("SELECT 1")), DatabaseUnavailable),
  ]);
  relay.isSilent = false;
  relay.cut();
  await until(() => db.notify("news").then(() => heard, () => false), "a notification");
  await assert.rejects(db.all("SELECT nonsense"), (error) => !(error instanceof DatabaseUnavailable));
});
