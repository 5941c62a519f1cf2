// How the SQLite driver commits: in groups, and with or without waiting for the disk.
import assert from "node:assert/strict";
import type { Sql } from "../../src/store/sql/sql.ts";
import { Sqlite } from "../../src/store/sql/sqlite/sqlite.ts";
import { World } from "../support/world.ts";

async function openFile(world: World) {
  const db = await Sqlite.open(`${world.cwd}/test.db`);
  await db.run("CREATE TABLE things (n INTEGER)");
  return {
    db,
    add: (n: number) => (tx: Sql) => tx.run("INSERT INTO things VALUES (?)", [n]).then(() => n),
    stored: async () => (await db.all<{ n: number }>("SELECT n FROM things ORDER BY rowid")).map(({ n }) => n),
    [Symbol.asyncDispose]: () => db.close(),
  };
}

Deno.test("work in a group shares commits, keeps its order, and gets its own results", async () => {
  await using world = new World();
  await using file = await openFile(world);
  const { db, add, stored } = file;
  await db.all("PRAGMA wal_checkpoint(TRUNCATE)");
  const numbers = Array.from({ length: 150 }, (_, i) => i);
  assert.deepEqual(await Promise.all(numbers.map((n) => db.transaction(add(n), { inGroup: true }))), numbers);
  assert.deepEqual(await stored(), numbers);
  const [{ log: pagesWritten }] = await db.all<{ log: number }>("PRAGMA wal_checkpoint");
  assert.equal(pagesWritten, 3);
});

Deno.test("a failure in a group undoes only its own work, and only its caller hears of it", async () => {
  await using world = new World();
  await using file = await openFile(world);
  const { db, add, stored } = file;
  const failing = (tx: Sql) => add(2)(tx).then(() => Promise.reject(new Error("refused")));
  const results = [add(1), failing, add(3)].map((work) => db.transaction(work, { inGroup: true }).catch(String));
  assert.deepEqual(await Promise.all(results), [1, "Error: refused", 3]);
  assert.deepEqual(await stored(), [1, 3]);
});

Deno.test("a write waits for the disk unless it says otherwise, whatever came before it", async () => {
  await using world = new World();
  await using file = await openFile(world);
  const { db } = file;
  const [NORMAL, FULL] = [1, 2];
  const note = "INSERT INTO things SELECT synchronous FROM pragma_synchronous";
  const later = () => db.transaction((tx) => tx.run(note), { syncLater: true });
  const writes = [
    () => db.run(note),
    () => db.all(`${note} RETURNING n`),
    () => db.transaction((tx) => tx.run(note)),
    // This one has to wait for the transaction before it.
    () => Promise.all([db.transaction(() => Promise.resolve(), { syncLater: true }), db.run(note)]),
  ];
  for (const write of writes) await later().then((): Promise<unknown> => write());
  assert.deepEqual(await file.stored(), writes.flatMap(() => [NORMAL, FULL]));
});
