import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { serveBuilt } from "../../support/api.ts";
import { startBilling } from "../../support/billing.ts";
import { until, World } from "../../support/world.ts";

Deno.test("--tenant-policy shows and replaces a policy, which a running server then keeps to", async () => {
  await using world = new World();
  const acme = await (await serveBuilt(world)).tenant("acme");
  const policy = (...args: string[]) => world.run(["--tenant-policy", ...args]);
  assert.equal((await policy("acme", '{"models": []}')).code, 0);
  assert.equal((await acme.run()).at(-1)!.error_code, "model_not_allowed");
  const faults = { '{"model": []}': /unknown field "model"/, "{models}": /not valid JSON/, "": /blank|Usage/ };
  for (const [json, message] of Object.entries(faults)) {
    const { code, stderr } = await policy("acme", json);
    assert.deepEqual([code, message.test(stderr)], [1, true], stderr);
  }
  assert.deepEqual(JSON.parse((await policy(`${acme.id}`)).stdout), { models: [] });
  assert.match((await policy("nobody")).stderr, /No tenant matched/);
});

Deno.test("a backup made while the server writes is whole and private, and never overwrites", async () => {
  await using world = new World(({ n }) => n ? { chunks: Array(10_000).fill("w "), gapMs: 2 } : "/mem write noted\n");
  assert.match((await world.run(["--backup", "copy"])).stderr, /nothing to back up/);
  const acme = await (await serveBuilt(world)).tenant();
  await (await acme.begin()).leave();
  assert.equal((await world.run(["--backup", "new/copy/"])).code, 0);
  const copy = `${world.cwd}/new/copy`;
  assert.deepEqual([copy, `${copy}/tenants.db`].map((path) => Deno.statSync(path).mode! & 0o777), [0o700, 0o600]);
  assert.match(Deno.readTextFileSync(`${copy}/memory/t1/index/notes.md`), /noted/);
  using db = new DatabaseSync(`${copy}/tenants.db`, { readOnly: true });
  assert.deepEqual(
    Object.values(db.prepare("SELECT *, (SELECT count(*) FROM requests) FROM pragma_integrity_check").get()!),
    ["ok", 1],
  );
  assert.match((await world.run(["--backup", copy])).stderr, /never overwrites/);
  assert.match((await world.run(["--backup", `${world.home}/memory/copy`])).stderr, /is being copied/);
  const env = { ARBITER_DATABASE_URL: "postgres://me:hunter22@127.0.0.1:1/app" };
  const { code, stderr } = await world.run(["--backup", "other"], { env });
  assert.deepEqual([code, /pg_dump/.test(stderr), /hunter22/.test(stderr)], [1, true, false]);
});

Deno.test("a call that a crash cut is billed once as an estimate, beside the call that the resumed run makes", async () => {
  await using world = new World(({ n }) =>
    n === 1 ? { text: "some words ".repeat(30), ending: "hang" } : n ? "done" : "/help\n"
  );
  const { url, seen } = startBilling(world);
  const first = await serveBuilt(world, { ARBITER_BILLING_URL: url });
  const run = await (await first.tenant()).begin({ body: { durable: true } });
  using db = new DatabaseSync(`${world.home}/tenants.db`, { readOnly: true });
  const owed = () => db.prepare("SELECT body FROM usage_records").all().map(({ body }) => JSON.parse(body as string));
  await until(() => owed().length === 1 && owed()[0].estimated && owed()[0].output_tokens > 50, "the estimate to rise");
  assert.equal(seen.record.length, 1);
  await run.leave();
  await first.process.kill();

  await serveBuilt(world, { ARBITER_BILLING_URL: url });
  await until(() => seen.record.length >= 3 && !owed().length);
  assert.deepEqual(seen.record.map(({ request_id, estimated }) => [request_id, estimated]).sort(), [
    [`${run.id}-t0`, undefined],
    [`${run.id}-t1`, true],
    [`${run.id}-t1000000`, undefined],
  ]);
});
