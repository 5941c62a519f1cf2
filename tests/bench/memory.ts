// A search over HTTP among 10,000 entries, among 100,000, and among 10,000 while other tenants hold 500,000.
// ARBITER_TEST_DRIVER=postgres measures PostgreSQL instead.
import postgres from "postgres";
import { indexEntry } from "../../src/memory/terms.ts";
import { ENTRY_ROW, ENTRY_TYPES, entryRow } from "../../src/store/memory/entries.ts";
import { type Database, insertRows } from "../../src/store/sql/sql.ts";
import { serveBuilt } from "../support/api.ts";
import { ON_POSTGRES, openTestDatabase } from "../support/database.ts";
import { World } from "../support/world.ts";
import { median, print, timed } from "./measure.ts";

const VOCABULARY = 30_000;
const BATCH = 5000;
const PER_CONVERSATION = 25;

/** Seeded text whose words follow Zipf's law. The commonest is in nine entries of ten, and is no stopword. */
function writer(seed: number) {
  const random = () => (seed = seed * 48_271 % 2_147_483_647) / 2_147_483_647;
  const word = () => `w${Math.floor(VOCABULARY ** random())}`;
  return (least: number, most: number) =>
    Array.from({ length: least + Math.floor(random() * (most - least + 1)) }, word).join(" ");
}

async function fill(db: Database, tenantId: number, count: number) {
  const text = writer(12_345);
  for (let start = 0; start < count; start += BATCH) {
    const rows = Array.from({ length: BATCH }, (_, i) => {
      const fields = {
        type: ENTRY_TYPES[i % ENTRY_TYPES.length],
        title: text(2, 5),
        content: text(10, 50),
        source: "",
        tags: [text(1, 1)],
        artifact_id: null,
        conversation_id: tenantId * 1e6 + Math.floor((start + i) / PER_CONVERSATION),
        created_at: 1_700_000_000 + 600 * (start + i),
      };
      return entryRow(tenantId, fields, indexEntry(fields));
    });
    await db.transaction((tx) => insertRows(tx, ENTRY_ROW, rows));
  }
}

/** The copy holds the very same words, which is the worst that another tenant can do to an index. */
async function copy(db: Database, from: number, to: number) {
  const [{ first, last }] = await db.all<Record<string, number>>(
    `SELECT min(id) AS first, max(id) AS last FROM memory_entries WHERE tenant_id = ${from}`,
  );
  for (let id = first; id <= last; id += BATCH) {
    await db.run(
      `INSERT INTO ${ENTRY_ROW} SELECT ${to}, type, title, content, source, tags, folded_tags, artifact_id,
         conversation_id + ${(to - from) * 1e6}, created_at, updated_at, terms, words
       FROM memory_entries WHERE id >= ${id} AND id < ${id + BATCH}`,
    );
  }
}

/** PostgreSQL builds an index far faster than it fills one. Returns the function that builds it again. */
async function dropIndex(url: string) {
  const sql = postgres(url, { max: 1 });
  const [{ indexdef }] = await sql`SELECT indexdef FROM pg_indexes WHERE indexname = 'memory_entries_by_key'`;
  await sql`DROP INDEX memory_entries_by_key`;
  return async () => {
    await sql.unsafe(indexdef);
    await sql`VACUUM ANALYZE`;
    await sql.end();
  };
}

/** A server with one tenant for each size. */
async function serve(world: World, sizes: number[]) {
  const db = await openTestDatabase(world);
  const server = await serveBuilt(world);
  const rebuildIndex = ON_POSTGRES ? await dropIndex(world.env.ARBITER_DATABASE_URL) : undefined;
  const tenants = [];
  for (const [i, size] of sizes.entries()) {
    const tenant = await server.tenant(`t${i}`);
    tenants.push(tenant);
    const twin = sizes.indexOf(size);
    await (twin < i ? copy(db, tenants[twin].id, tenant.id) : fill(db, tenant.id, size));
  }
  await db.run(
    "INSERT INTO memory_totals SELECT tenant_id, count(*), sum(words) FROM memory_entries GROUP BY tenant_id",
  );
  await rebuildIndex?.();
  return tenants;
}

await using quiet = new World();
await using crowded = new World();
const [alone] = await serve(quiet, [10_000]);
const [beside, large] = await serve(crowded, [10_000, ...Array(5).fill(100_000)]);

// The three take turns, so that all see the same machine.
const question = writer(777);
const times: number[][] = [[], [], []];
for (let i = 0; i < 330; i++) {
  const path = `/v1/memory/entries?limit=10&q=${encodeURIComponent(`what is the ${question(2, 6)}?`)}`;
  const found: string[] = [];
  for (const [n, tenant] of [alone, beside, large].entries()) {
    const ms = await timed(async () => {
      found[n] = (await tenant.get(path)).body.entries.map(({ id }: { id: number }) => id).join();
    });
    if (i >= 30) times[n].push(ms);
  }
  if (found[0] !== found[1]) throw new Error(`other tenants' entries changed the results of ${path}`);
}

const [small, shared, big] = times.map(median);
print("memory.search_10k", small, "ms");
print("memory.search_10k_p95", times[0].sort((a, b) => a - b)[Math.floor(0.95 * times[0].length)], "ms");
print("memory.search_100k", big, "ms");
print("memory.growth_at_100k", big / small, "times");
print("memory.search_10k_beside_500k", shared, "ms");
print("memory.slowdown_beside_500k", shared / small, "times");
