// A SQLite server whose disk is full, or whose file another process has locked.
import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { sleep } from "../../../src/base/async.ts";
import { MB } from "../../../src/base/text.ts";
import { statOrMissing } from "../../../src/config/files.ts";
import { type Client, serveBuilt } from "../../support/api.ts";
import { smallDisk, smallDiskTest } from "../../support/small_disk.ts";
import { until, World } from "../../support/world.ts";

const LARGE = { agent_def: { id: "x", rules: Array(5).fill("x".repeat(99_000)) } };

const readiness = async (client: Client) => (await client.get("/v1/ready")).status;

smallDiskTest("tenants are stopped before the disk is full, and what they delete makes room again", async () => {
  await using world = new World();
  await smallDisk(world, 16);
  const server = await serveBuilt(world);
  const acme = await server.tenant();
  let stored = 0;
  while ((await acme.post("/v1/conversations", LARGE)).status === 201) stored++;
  assert.ok(stored > 10, `only ${stored} were stored`);
  assert.match((await acme.post("/v1/orchestrate", { message: "go" })).body.error, /storage is full/);
  assert.deepEqual([await readiness(acme), (await acme.get("/v1/health")).status], [503, 200]);
  for (const id of [1, 2, 3, 4]) assert.equal((await acme.delete(`/v1/conversations/${id}`)).status, 200);
  await until(async () => await readiness(acme) === 200);
  assert.equal((await acme.run()).at(-1)!.ok, true);
});

smallDiskTest("on a disk that something else has filled, the server starts, reads, deletes and disables", async () => {
  await using world = new World();
  const disk = await smallDisk(world, 32);
  const first = await serveBuilt(world);
  const { id, token } = await first.tenant();
  for (let i = 0; i < 3; i++) await first.as(token).post("/v1/conversations", LARGE);
  const hasReserve = () => statOrMissing(`${disk.inside}/.arbiter/tenants.db.reserve`)?.size === 4 * MB;
  await until(hasReserve, "the reserve");
  await first.process.kill("SIGTERM");
  await disk.fill();

  const backup = await world.run(["--backup", `${world.env.HOME}/copy`]);
  assert.match(backup.stderr, /cannot back up .*nothing was kept/);
  assert.deepEqual([...Deno.readDirSync(disk.inside)].filter(({ name }) => name.startsWith("copy")), []);

  const server = await serveBuilt(world);
  const acme = server.as(token);
  assert.equal((await acme.get("/v1/conversations/1")).status, 200);
  assert.equal((await acme.post("/v1/todos", { subject: "a" })).status, 500);
  assert.equal((await acme.delete("/v1/conversations/1")).status, 200);
  assert.equal((await server.admin.patch(`/v1/admin/tenants/${id}`, { disabled: true })).status, 200);
  assert.equal(await readiness(acme), 503);
  await disk.free();
  assert.equal((await server.admin.post(`/v1/admin/tenants/${id}/erase`)).status, 200);
  await until(async () => await readiness(acme) === 200 && hasReserve(), "the server to recover");
});

Deno.test("while another process locks the file, reads are served, and writes and runs wait", async () => {
  await using world = new World(() => ({ chunks: Array(20).fill("w "), gapMs: 20 }));
  const acme = await (await serveBuilt(world)).tenant();
  const run = await acme.begin();
  const other = new DatabaseSync(`${world.home}/tenants.db`);
  other.exec("PRAGMA busy_timeout = 30000; BEGIN IMMEDIATE");
  const write = acme.post("/v1/todos", { subject: "a" });
  await sleep(100);
  assert.deepEqual((await acme.get("/v1/todos")).body, { todos: [] });
  assert.equal(await readiness(acme), 503);
  other.close();
  assert.deepEqual([(await write).status, (await run.rest()).at(-1)!.ok], [201, true]);
  await until(async () => await readiness(acme) === 200);
});
