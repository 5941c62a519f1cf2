// Store and API tests run on SQLite, and with ARBITER_TEST_DRIVER=postgres (`deno task test:postgres`) on PostgreSQL.
import { randomHex } from "../../src/base/text.ts";
import { openDatabase } from "../../src/store/open.ts";
import { testNeeding } from "./needs.ts";
import type { World } from "./world.ts";

/** A superuser's address on a server where tests may create databases. */
const ADMIN_URL = Deno.env.get("ARBITER_TEST_POSTGRES_URL");

export const ON_POSTGRES = Deno.env.get("ARBITER_TEST_DRIVER") === "postgres";
export const postgresTest = testNeeding("PostgreSQL at ARBITER_TEST_POSTGRES_URL", !!ADMIN_URL);

/** Creates an empty PostgreSQL database that lasts as long as the world, and returns its address. */
export async function scratchPostgres(world: World) {
  if (!ADMIN_URL) throw new Error("set ARBITER_TEST_POSTGRES_URL");
  const { default: postgres } = await import("postgres");
  const run = async (statement: string) => {
    const admin = postgres(ADMIN_URL, { max: 1 });
    await admin.unsafe(statement).finally(() => admin.end());
  };
  const url = new URL(ADMIN_URL);
  url.pathname = `/test_${randomHex(8)}`;
  await run(`CREATE DATABASE ${url.pathname.slice(1)}`);
  world.defer(() => run(`DROP DATABASE ${url.pathname.slice(1)} WITH (FORCE)`));
  return url.href;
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
