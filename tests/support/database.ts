// Store and API tests run on SQLite, and with ARBITER_TEST_DRIVER=postgres (`deno task test:postgres`) on PostgreSQL.
import { fromUtf8, randomHex } from "../../src/base/text.ts";
import { statOrMissing } from "../../src/config/files.ts";
import { openDatabase } from "../../src/store/open.ts";
import { testNeeding } from "./needs.ts";
import { ROOT } from "./project.ts";
import { until, type World } from "./world.ts";

/** A superuser's address on a server where tests may create databases. */
const ADMIN_URL = Deno.env.get("ARBITER_TEST_POSTGRES_URL");

export const ON_POSTGRES = Deno.env.get("ARBITER_TEST_DRIVER") === "postgres";
export const postgresTest = testNeeding("PostgreSQL at ARBITER_TEST_POSTGRES_URL", !!ADMIN_URL);

/** Runs SQL on a connection of its own, and returns the rows. */
export async function psql(url: string, text: string) {
  const { default: postgres } = await import("postgres");
  const sql = postgres(url, { max: 1, onnotice() {} });
  return [...await sql.unsafe(text).finally(() => sql.end())];
}

export const tablesOf = async (url: string) =>
  (await psql(url, "SELECT tablename FROM pg_tables WHERE schemaname = 'public'")).map((row) => row.tablename);

/** Creates an empty PostgreSQL database that lasts as long as the world, and returns its address. */
export async function scratchPostgres(world: World, options = "", server = ADMIN_URL) {
  if (!server) throw new Error("set ARBITER_TEST_POSTGRES_URL");
  const name = `test_${randomHex(8)}`;
  await psql(server, `CREATE DATABASE ${name} ${options}`);
  world.defer(() => psql(server, `DROP DATABASE ${name} WITH (FORCE)`));
  return Object.assign(new URL(server), { pathname: name }).href;
}

/** A whole PostgreSQL server that is the world's own, so that it can be stopped. */
export async function privatePostgres(world: World) {
  const control = async (command: string, env = {}) => {
    const script = `${ROOT}/.ci/postgres`;
    const { success, stdout, stderr } = await new Deno.Command(script, { args: [command], env }).output();
    if (!success) throw new Error(`.ci/postgres ${command}: ${fromUtf8(stderr)}`);
    return fromUtf8(stdout);
  };
  const exports = (await control("start")).matchAll(/(\w+)=(.*)/g);
  const env = Object.fromEntries(exports.map(([, name, value]) => [name, value]));
  const pidFile = `${env.ARBITER_TEST_POSTGRES_DIR}/data/postmaster.pid`;
  const pid = () => parseInt(Deno.readTextFileSync(pidFile));
  const start = () => control("restart", env);
  world.defer(async () => {
    if (!statOrMissing(pidFile)) await start();
    await control("stop", env);
  });
  /** With no checkpoint and no goodbye to its clients. */
  const crash = async () => {
    Deno.kill(pid(), "SIGQUIT");
    await until(() => !statOrMissing(pidFile), "PostgreSQL to end");
  };
  return { url: env.ARBITER_TEST_POSTGRES_URL, pid, crash, start };
}

/** Gives the world a database of the driver under test. Later calls keep it. */
export async function useDriver(world: World) {
  if (ON_POSTGRES) world.env.ARBITER_DATABASE_URL ??= await scratchPostgres(world);
}

/** Opens the world's database in this process. */
export async function openTestDatabase(world: World) {
  await useDriver(world);
  const db = await openDatabase(await world.config());
  world.defer(() => db.close());
  return db;
}
