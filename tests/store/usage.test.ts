import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { a2aSchema } from "../../src/store/schema/v1/a2a.ts";
import { coreSchema } from "../../src/store/schema/v1/core.ts";
import { memorySchema } from "../../src/store/schema/v1/memory.ts";
import { tasksSchema } from "../../src/store/schema/v1/tasks.ts";
import { POSTGRES } from "../../src/store/sql/postgres/statements.ts";
import { SQLITE } from "../../src/store/sql/sqlite/file.ts";
import { usageReport } from "../../src/store/usage/report.ts";
import { UsageTally } from "../../src/store/usage/tally.ts";
import { ON_POSTGRES, openTestDatabase, psql, useDriver } from "../support/database.ts";
import { World } from "../support/world.ts";

const DAY = 86_400;
const call = (agent: string, model: string, input_tokens: number, cost_usd: number | null, more = {}) => (
  { agent, model, input_tokens, output_tokens: 2, cost_usd, ...more }
);
const line = (type: string, data: object) => `${type} ${JSON.stringify(data)}`;

/** A database of format 1 with these runs, each with the rows of its log. */
async function firstFormat(world: World, runs: { tenant?: number; day: number; pruned?: 1; log: string[][] }[]) {
  const dialect = ON_POSTGRES ? POSTGRES : SQLITE;
  const script = [coreSchema, memorySchema, tasksSchema, a2aSchema].map((schema) => schema(dialect)).join("\n") +
    runs.map(({ tenant = 1, day, pruned = 0, log }, i) =>
      `INSERT INTO requests (id, request_id, tenant_id, agent_id, conversation_id, server_id, state, started_at, log_pruned)
       VALUES (${i + 1}, 'r${i + 1}', ${tenant}, 'index', 0, 's', 'completed', ${day * DAY + 5}, ${pruned});` +
      log.map((lines, n) => `INSERT INTO run_events VALUES (${i + 1}, ${n * 10 + 10}, '${lines.join("\n")}');`).join("")
    ).join("");
  await useDriver(world);
  if (ON_POSTGRES) {
    const version = "CREATE TABLE arbiter_schema (version INTEGER PRIMARY KEY); INSERT INTO arbiter_schema VALUES (1)";
    return void await psql(world.env.ARBITER_DATABASE_URL, script + version);
  }
  const db = new DatabaseSync(`${world.home}/tenants.db`);
  db.exec(`${script} PRAGMA application_id = ${0x61726274}; PRAGMA user_version = 1`);
  db.close();
}

Deno.test("the migration fills in usage from the logs that remain", async () => {
  await using world = new World();
  const forged = line("text", { delta: `é\0\n${line("token_usage", call("forger", "m", 999, 9))}` });
  await firstFormat(world, [
    {
      day: 20_000,
      log: [
        [line("token_usage", call("index", "m", 10, 0.1)), forged, line("token_usage", call("scout", "m", 20, 0.2))],
        [line("token_usage", call("index", "m", 1, 0, { cache_read_tokens: 7 })), line("done", { input_tokens: 31 })],
      ],
    },
    { day: 20_001, log: [[line("token_usage", call("index", "new", 5, null))]] },
    { day: 19_000, pruned: 1, log: [[line("done", { input_tokens: 40, output_tokens: 4, cost_usd: 1.5 })]] },
    { day: 19_001, pruned: 1, log: [[line("done", { input_tokens: 0, output_tokens: 0, cost_usd: 0 })]] },
    { tenant: 2, day: 20_000, log: [[line("token_usage", call("index", "odd\0\ud83d", 3, 1e-7))]] },
  ]);
  const db = await openTestDatabase(world);
  const report = async (group_by: "day" | "agent" | "model") =>
    (await usageReport(db, { group_by, tenant_id: 1 })).map((
      row,
    ) => [row.key, row.calls, row.input_tokens, row.cache_read_tokens, row.cost_usd]);
  assert.deepEqual(await report("day"), [
    ["2022-01-08", 1, 40, 0, 1.5],
    ["2024-10-04", 3, 31, 7, 0.3],
    ["2024-10-05", 1, 5, 0, null],
  ]);
  assert.deepEqual(await report("agent"), [["index", 4, 56, 7, 1.6], ["scout", 1, 20, 0, 0.2]]);
  assert.deepEqual((await report("model")).map(([key]) => key), ["m", "new", "unknown"]);
  const rows = await db.all<object>("SELECT input_tokens, output_tokens, cost_usd FROM requests ORDER BY id");
  assert.deepEqual(rows.map(Object.values), [[31, 6, 0.3], [5, 2, null], [40, 4, 1.5], [0, 0, 0], [3, 2, 1e-7]]);
});

Deno.test("a write that is repeated after a lost commit counts its calls once", async () => {
  await using world = new World();
  await firstFormat(world, [{ day: 1, log: [] }]);
  const db = await openTestDatabase(world);
  const write = (seq: number, ...costs: (number | null)[]) =>
    db.transaction(async (tx) => {
      const tally = new UsageTally(tx);
      const data = (cost: number | null) => JSON.stringify(call("a", "m", 10, cost, { ts: DAY * 1000 }));
      await tally.addRun(
        { id: 1, tenant_id: 1 },
        costs.map((c, i) => ({ seq: seq + i, type: "token_usage", data: data(c) })),
      );
      await tally.store();
    });
  const totals = async () => {
    const [run] = await db.all<object>("SELECT input_tokens, cost_usd FROM requests");
    const [{ key, calls, unpriced_calls, cost_usd }] = await usageReport(db, { group_by: "day" });
    return [...Object.values(run), key, calls, unpriced_calls, cost_usd];
  };
  await write(3, 0.1);
  await write(5, 0.1, 0.1);
  await write(5, 0.1, 0.1);
  assert.deepEqual(await totals(), [30, 0.3, "1970-01-02", 3, 0, 0.3]);
  await write(9, null);
  assert.deepEqual(await totals(), [40, null, "1970-01-02", 4, 1, 0.3]);
});
