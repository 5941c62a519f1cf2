// PostgreSQL as it is often hosted: behind PgBouncer, or reached only over TLS.
import assert from "node:assert/strict";
import { openDatabase } from "../../../src/store/open.ts";
import { serveBuilt } from "../../support/api.ts";
import { privatePostgres, psql, scratchPostgres, tablesOf } from "../../support/database.ts";
import { succeeds, testNeeding } from "../../support/needs.ts";
import { until, World } from "../../support/world.ts";

const PGBOUNCER = ["pgbouncer", "/usr/sbin/pgbouncer"].find((path) => succeeds(path, "--version"));
const hasPostgres = Deno.env.has("ARBITER_TEST_POSTGRES_URL");
const pgbouncerTest = testNeeding("PostgreSQL and PgBouncer", hasPostgres && !!PGBOUNCER);
const tlsTest = testNeeding("PostgreSQL and openssl", hasPostgres && succeeds("openssl", "version"));

/** The address of a PgBouncer before the database at `direct`. */
async function pooled(world: World, direct: string, settings: string) {
  const url = new URL(direct);
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const { port } = listener.addr;
  listener.close();
  const target = `host=${url.hostname} port=${url.port} user=${url.username} password=${url.password}`;
  const own = `listen_addr = 127.0.0.1\nlisten_port = ${port}\nunix_socket_dir =\nauth_type = any`;
  const file = world.put("pgbouncer.ini", `[databases]\n* = ${target}\n[pgbouncer]\n${own}\n${settings}\n`);
  const args = ["-q", ...Deno.uid() ? [] : ["-u", "nobody"], file];
  const child = new Deno.Command(PGBOUNCER!, { args }).spawn();
  world.defer(() => (child.kill("SIGKILL"), child.status));
  await until(() => Deno.connect({ hostname: "127.0.0.1", port }).then((open) => (open.close(), true), () => false));
  return Object.assign(url, { port }).href;
}

pgbouncerTest("behind PgBouncer in session mode the server works, and keeps its limits on transactions", async () => {
  await using world = new World();
  const direct = await scratchPostgres(world);
  await psql(
    direct,
    `ALTER DATABASE ${new URL(direct).pathname.slice(1)} SET default_transaction_isolation = serializable`,
  );
  const env = { ARBITER_DATABASE_URL: await pooled(world, direct, "pool_mode = session") };
  const acme = await (await serveBuilt(world, env)).tenant();
  const runs = await Promise.all(Array.from({ length: 12 }, () => acme.run()));
  assert.deepEqual(runs.map((events) => events.at(-1)!.ok), Array(12).fill(true));
  const db = await openDatabase(await world.config(env));
  world.defer(() => db.close());
  const settings = "SELECT current_setting('lock_timeout') AS locks, current_setting('transaction_isolation') AS level";
  assert.deepEqual(await db.transaction((tx) => tx.all(settings)), [{ locks: "5s", level: "read committed" }]);
});

pgbouncerTest("behind PgBouncer in transaction mode the server refuses to start, and creates nothing", async () => {
  await using world = new World();
  const direct = await scratchPostgres(world);
  const env = { ARBITER_DATABASE_URL: await pooled(world, direct, "pool_mode = transaction") };
  const { code, stderr } = await world.run(["--api", "--port", "0"], { env });
  assert.equal(code, 1);
  assert.match(stderr, /transaction mode; set pool_mode = session/);
  assert.deepEqual(await tablesOf(direct), []);
});

tlsTest("a server that demands TLS is reached with sslmode, and each fault names what to add", async () => {
  await using world = new World();
  const { url, start } = await privatePostgres(world);
  const [{ data_directory: data }] = await psql(url, "SHOW data_directory");
  const attempt = (query: string) => world.run(["--list-tenants"], { env: { ARBITER_DATABASE_URL: url + query } });
  assert.match((await attempt("?sslmode=require")).stderr, /turn TLS on in the server/);

  const certify = (path: string, name: string, ...more: string[]) =>
    assert.ok(
      succeeds(
        "openssl",
        ..."req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes".split(" "),
        "-subj",
        `/CN=${name}`,
        "-keyout",
        `${path}.key`,
        "-out",
        `${path}.crt`,
        ...more,
      ),
    );
  const ca = `${world.cwd}/ca`;
  certify(ca, "authority");
  const extensions = ["subjectAltName=IP:127.0.0.1", "basicConstraints=CA:FALSE"].flatMap((text) => ["-addext", text]);
  certify(`${data}/server`, "database", "-CA", `${ca}.crt`, "-CAkey", `${ca}.key`, ...extensions);
  Deno.chownSync(`${data}/server.key`, Deno.statSync(data).uid, null);
  Deno.writeTextFileSync(`${data}/postgresql.conf`, "ssl = on\n", { append: true });
  Deno.writeTextFileSync(`${data}/pg_hba.conf`, "hostssl all all 127.0.0.1/32 scram-sha-256\n");
  await start();

  assert.match((await attempt("")).stderr, /add \?sslmode=verify-full/);
  assert.match((await attempt("?sslmode=verify-full")).stderr, /sslrootcert=/);
  for (const query of ["?sslmode=require", `?sslmode=verify-full&sslrootcert=${encodeURIComponent(`${ca}.crt`)}`]) {
    const acme = await (await serveBuilt(world, { ARBITER_DATABASE_URL: url + query })).tenant();
    assert.equal((await acme.run()).at(-1)!.ok, true);
  }
});
