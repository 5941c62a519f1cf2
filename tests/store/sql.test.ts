// What every store may rely on, whichever driver is under it.
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { first, insertRows } from "../../src/store/sql/sql.ts";
import { openTestDatabase } from "../support/database.ts";
import { until, World } from "../support/world.ts";

async function openThings(world: World) {
  const db = await openTestDatabase(world);
  const { id, blob } = db.dialect;
  await db.run(`CREATE TABLE things (id ${id}, name TEXT UNIQUE, n BIGINT, x DOUBLE PRECISION, bytes ${blob})`);
  return {
    db,
    names: async () => (await db.all<{ name: string }>("SELECT name FROM things ORDER BY id")).map((r) => r.name),
  };
}

Deno.test("values come back as they were stored", async () => {
  await using world = new World();
  const { db } = await openThings(world);
  const unit = fc.oneof(fc.constantFrom(..."\0\x01\x02'\"\\?$%"), fc.string({ unit: "binary", maxLength: 1 }));
  const real = fc.double({ noNaN: true, noDefaultInfinity: true }).filter((x) => !Object.is(x, -0));
  const values = fc.tuple(fc.string({ unit }), fc.maxSafeInteger(), real, fc.uint8Array());
  await fc.assert(
    fc.asyncProperty(values, async (given) => {
      await db.run("INSERT INTO things (name, n, x, bytes) VALUES (?, ?, ?, ?)", given);
      const [row] = await db.all<{ name: string; n: number; x: number; bytes: Uint8Array }>(
        "DELETE FROM things WHERE name = ? RETURNING *",
        [given[0]],
      );
      assert.ok(row.bytes instanceof Uint8Array);
      assert.deepEqual([row.name, row.n, row.x, new Uint8Array(row.bytes)], given);
    }),
    { seed: 1, numRuns: 100 },
  );
});

Deno.test("booleans are 0 and 1, null is null, half an emoji is replaced, and aggregates are numbers", async () => {
  await using world = new World();
  const { db, names } = await openThings(world);
  await insertRows(db, "things (name, n)", [["a\ud83d", true], ["b", false], ["c", null]]);
  assert.deepEqual(await names(), ["a\ufffd", "b", "c"]);
  const totals = await first(
    db,
    "SELECT count(*) AS total, count(n) AS known, sum(n) AS s, avg(n) AS mean FROM things",
  );
  assert.deepEqual({ ...totals as object }, { total: 3, known: 2, s: 1, mean: 0.5 });
});

Deno.test("a question mark in quotes or in a comment is no parameter", async () => {
  await using world = new World();
  const db = await openTestDatabase(world);
  const row = await first(db, `SELECT 'it''s ?' AS "why?", -- or isn't it?\n CAST(? AS TEXT) AS given`, ["x"]);
  assert.deepEqual({ ...row as object }, { "why?": "it's ?", given: "x" });
});

Deno.test("insertRows keeps any number of rows in order, run counts changes, and ids are not reused", async () => {
  await using world = new World();
  const { db, names } = await openThings(world);
  const given = Array.from({ length: 151 }, (_, i) => `row ${i}`);
  await insertRows(db, "things (name)", given.map((name) => [name]));
  assert.deepEqual(await names(), given);
  assert.equal(await db.run("DELETE FROM things WHERE id > ?", [100]), 51);
  assert.equal(await db.run("INSERT INTO things (name) VALUES (?) ON CONFLICT DO NOTHING", ["row 0"]), 0);
  assert.ok((await first<{ id: number }>(db, "INSERT INTO things (name) VALUES ('new') RETURNING id"))!.id > 151);
});

Deno.test("a transaction that fails stores nothing, nested work included, and its own error comes out", async () => {
  await using world = new World();
  const { db, names } = await openThings(world);
  const failure = new Error("changed my mind");
  let outside;
  await assert.rejects(
    db.transaction(async (tx) => {
      await tx.transaction((inner) => inner.run("INSERT INTO things (name) VALUES ('inner')"));
      outside = db.run("INSERT INTO things (name) VALUES ('outside')");
      throw failure;
    }),
    (error) => error === failure,
  );
  await outside;
  await assert.rejects(db.transaction((tx) => insertRows(tx, "things (name)", [["new"], ["outside"]])), /unique/i);
  assert.deepEqual(await names(), ["outside"]);
});

Deno.test("transactions that lock a name, or a row, take turns", async () => {
  await using world = new World();
  const { db } = await openThings(world);
  await insertRows(db, "things (name, n)", [["by name", 0], ["by row", 0]]);
  const add = (name: string) =>
    db.transaction(async (tx) => {
      if (name === "by name") await tx.lock(name);
      const clause = name === "by row" ? tx.dialect.forUpdate : "";
      const [{ n }] = await tx.all<{ n: number }>(`SELECT n FROM things WHERE name = ? ${clause}`, [name]);
      await tx.run("UPDATE things SET n = ? WHERE name = ?", [n + 1, name]);
    });
  await Promise.all(Array.from({ length: 20 }, () => [add("by name"), add("by row")]).flat());
  assert.deepEqual((await db.all<{ n: number }>("SELECT n FROM things")).map(({ n }) => n), [20, 20]);
});

Deno.test("listeners hear their topic on commit, never after a rollback, and until they stop", async () => {
  await using world = new World();
  const db = await openTestDatabase(world);
  const heard: string[] = [];
  const stop = db.listen("news", (payload) => heard.push(payload));
  db.listen("end", () => heard.push("end"));
  await db.transaction((tx) => tx.notify("news", "undone").then(() => Promise.reject())).catch(() => {});
  await db.transaction((tx) => tx.notify("news", "two words\0"));
  await db.notify("other", "unheard");
  await db.notify("news", "x".repeat(7000));
  await until(() => heard.length === 2);
  stop();
  await db.notify("news", "late");
  await db.notify("end");
  await until(() => heard.includes("end"));
  assert.deepEqual(heard, ["two words\0", "x".repeat(7000), "end"]);
});

Deno.test("the database's clock is in epoch milliseconds", async () => {
  await using world = new World();
  const db = await openTestDatabase(world);
  const before = Date.now();
  const [{ now }] = await db.all<{ now: number }>(`SELECT ${db.dialect.nowMs} AS now`);
  assert.ok(Number.isInteger(now) && now >= before - 1 && now <= Date.now() + 1);
});
