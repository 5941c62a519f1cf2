import assert from "node:assert/strict";
import * as fc from "fast-check";
import { sleep } from "../../../src/base/async.ts";
import { fromUtf8, MB, toUtf8 } from "../../../src/base/text.ts";
import { nestsTooDeep } from "../../../src/config/validate.ts";
import { JsonShape } from "../../../src/server/http/bodies/json_shape.ts";
import { FairPool } from "../../../src/server/http/fair_pool.ts";
import { Turns } from "../../../src/runs/admission/turns.ts";
import { boot, type Client } from "../../support/api.ts";
import type { World } from "../../support/world.ts";

/** Sends a request's head and `start`, and nothing more. Returns the connection and how to read the status. */
async function begin(world: World, { url, token }: Client, line: string, header = "X: y", start = "") {
  const connection = await Deno.connect({ hostname: "127.0.0.1", port: Number(new URL(url).port) });
  world.defer(() => Promise.try(() => connection.close()).catch(() => {}));
  await connection.write(
    toUtf8(`${line} HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer ${token}\r\n${header}\r\n\r\n${start}`),
  );
  const status = async () => {
    const buffer = new Uint8Array(12);
    await connection.read(buffer);
    return Number(fromUtf8(buffer).slice(9));
  };
  return { connection, status };
}

const isPending = async (work: Promise<unknown>) => !await Promise.race([work.then(() => true), sleep(300)]);

Deno.test("a body that stalls times out, whether it is small, large or of unknown length", async () => {
  await using t = await boot(undefined, { ARBITER_BODY_IDLE_SECONDS: "0.2" });
  for (const header of ["Content-Length: 20", `Content-Length: ${16 * MB}`, "Transfer-Encoding: chunked"]) {
    assert.equal(await (await begin(t.world, t.acme, "POST /v1/todos", header, "1\r\n{\r\n")).status(), 408, header);
  }
});

Deno.test("a tenant's stalled upload keeps only its own large bodies waiting, and only until it ends", async () => {
  await using t = await boot();
  const other = await t.server.tenant();
  const large = { subject: "a", ignored: "x".repeat(MB) };
  const stalled = await begin(t.world, t.acme, "POST /v1/todos", `Content-Length: ${16 * MB}`, "{");
  assert.equal((await t.acme.post("/v1/todos", { subject: "small" })).status, 201);
  const waiting = t.acme.post("/v1/todos", large);
  assert.equal((await other.post("/v1/todos", large)).status, 201);
  assert.ok(await isPending(waiting));
  stalled.connection.close();
  assert.equal((await waiting).status, 201);
});

Deno.test("answers that a tenant does not take keep only its own reads waiting", async () => {
  await using t = await boot();
  const other = await t.server.tenant();
  const insert =
    "INSERT INTO conversations (tenant_id, title, agent_id, created_at, updated_at) VALUES (?, ?, 'x', 1, 1)";
  // More than the sockets' buffers take.
  for (let i = 0; i < 24; i++) await t.server.services.db.run(insert, [t.acme.id, "x".repeat(MB)]);
  const unread = await Promise.all(Array.from({ length: 6 }, () => begin(t.world, t.acme, "GET /v1/export")));
  for (const { status } of unread) assert.equal(await status(), 200);
  const waiting = t.acme.get("/v1/todos");
  assert.equal((await other.get("/v1/todos")).status, 200);
  assert.ok(await isPending(waiting));
  for (const { connection } of unread) connection.close();
  assert.equal((await waiting).status, 200);
});

Deno.test("a HEAD request keeps no place among its tenant's reads", async () => {
  await using t = await boot();
  for (let i = 0; i < 8; i++) assert.equal((await t.acme.call("HEAD", "/v1/export")).status, 200);
});

Deno.test("the depth of a body is judged alike wherever its chunks end", async () => {
  const cases = fc.tuple(
    fc.string({ unit: fc.constantFrom(...'[{"\\,é') }),
    fc.integer({ min: 60, max: 68 }),
    fc.integer({ min: 1, max: 9 }),
  );
  const property = fc.property(cases, ([text, depth, size]) => {
    const json = `[${JSON.stringify(text)},${"[".repeat(depth)}${"]".repeat(depth)}]`;
    const [bytes, shape] = [toUtf8(json), new JsonShape()];
    const feed = () => {
      for (let at = 0; at < bytes.length; at += size) shape.add(bytes.subarray(at, at + size));
    };
    if (nestsTooDeep(json)) assert.throws(feed, /nested more than/);
    else feed();
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

Deno.test("a pool serves owners in turn, and refuses one that has too many waiting", async () => {
  const pool = new FairPool({ total: 1, perOwner: 1, waiting: 3, refusal: () => new Error("busy") });
  await pool.take(0, 1);
  const served: number[] = [];
  const claims = [1, 1, 1, 2, 3].map((owner) =>
    pool.take(owner, 1).then(() => (served.push(owner), pool.free(owner, 1)))
  );
  await assert.rejects(pool.take(1, 1), /busy/);
  pool.free(0, 1);
  await Promise.all(claims);
  assert.deepEqual(served, [1, 2, 3, 1, 1]);
});

Deno.test("a tenant's slow requests do not all go ahead of another's, and a tenant that is alone never waits", async () => {
  const turns = new Turns();
  assert.equal(turns.take(2), undefined);
  const order: number[] = [];
  await Promise.all([1, 1, 1, 2].map(async (tenant) => {
    await turns.take(tenant);
    order.push(tenant);
    for (const end = performance.now() + 20; performance.now() < end;);
  }));
  assert.deepEqual(order, [1, 2, 1, 1]);
});

Deno.test("a rest after a large text holds back only its own tenant, and only in company", async () => {
  const turns = new Turns();
  turns.take(1);
  assert.equal(turns.rest(1, 16 * MB), undefined);
  await turns.take(2);
  assert.equal(turns.rest(1, MB), undefined);
  const order: string[] = [];
  await Promise.all([
    turns.rest(1, 2 * MB)!.then(() => order.push("rest")),
    turns.take(1)!.then(() => order.push("own")),
    turns.take(2)!.then(() => order.push("other")),
  ]);
  assert.deepEqual(order.filter((name) => name !== "rest"), ["other", "own"]);
  assert.ok(order.indexOf("rest") < order.indexOf("own"));
});
