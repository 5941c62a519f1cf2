// The moments between a lease and its runs that are too short to reach through the API.
import assert from "node:assert/strict";
import { Followers } from "../../src/runs/log/followers.ts";
import { Lease } from "../../src/runs/leases/lease.ts";
import { Requests } from "../../src/store/runs/requests.ts";
import { DatabaseUnavailable, type Sql } from "../../src/store/sql/sql.ts";
import { Tenants } from "../../src/store/tenants/tenants.ts";
import { clusterWorld } from "../support/cluster.ts";
import { openTestDatabase, postgresTest, psql } from "../support/database.ts";
import { startRelay } from "../support/database_relay.ts";
import { until, World } from "../support/world.ts";

async function holdLease(world: World) {
  const db = await openTestDatabase(world);
  const quiet = () => {};
  const lease = new Lease(db, { info: quiet, warn: quiet, error: quiet }, 30, {
    dropRuns: async (recovered) => void await recovered,
  });
  await lease.start();
  world.defer(() => lease.stop());
  const { id } = await new Tenants(db).create("acme");
  const create = (tx: Sql, serverId: string) =>
    new Requests(tx, id).create({ requestId: "the-run", agentId: "index", serverId, conversationId: 0, message: "" });
  const isClosed = async () => (await new Requests(db, id).get("the-run"))?.state === "failed";
  return { db, lease, create, isClosed };
}

postgresTest("a run whose commit arrived, but not its answer, is closed and does not stay open for good", async () => {
  await using world = await clusterWorld();
  const relay = startRelay(world, world.env.ARBITER_DATABASE_URL);
  world.env.ARBITER_DATABASE_URL = relay.url;
  const { lease, create, isClosed } = await holdLease(world);
  const { id } = lease;
  relay.loseCommitOf = /the-run/;
  await assert.rejects(lease.record("the-run", create), DatabaseUnavailable);
  await until(isClosed, "the run to be closed");
  assert.equal(lease.id, id);
});

postgresTest("a run that is recorded as its lease is lost may not start, and is closed", async () => {
  await using world = await clusterWorld();
  const { lease, create, isClosed } = await holdLease(world);
  const recording = lease.record("the-run", async (tx, serverId) => {
    await lease.forfeit(serverId, "a test");
    return create(tx, serverId);
  });
  await assert.rejects(recording, /lost its lease/);
  await until(isClosed, "the run to be closed");
});

postgresTest("a late failure under an old lease does not cost the new one", async () => {
  await using world = await clusterWorld();
  const { lease } = await holdLease(world);
  const old = lease.id;
  await lease.forfeit(old, "a test");
  const next = await lease.current();
  await lease.forfeit(old, "a straggler");
  assert.notEqual(next, old);
  assert.equal(await lease.current(), next);
});

postgresTest("a lease is renewed while every connection of the pool is taken", async () => {
  await using world = await clusterWorld();
  world.env.ARBITER_DATABASE_POOL_SIZE = "2";
  const { db } = await holdLease(world);
  const expiry = async () =>
    (await psql(world.env.ARBITER_DATABASE_URL, "SELECT expires_ms FROM servers"))[0].expires_ms;
  let taken = 0;
  let isRenewed = false;
  const hogs = [0, 1].map(() =>
    db.transaction(async (tx) => {
      for (taken++; !isRenewed;) await tx.run("SELECT pg_sleep(0.05)");
    })
  );
  await until(() => taken === 2);
  const before = await expiry();
  await until(async () => await expiry() > before, "a renewal").finally(() => isRenewed = true);
  await Promise.all(hogs);
});

Deno.test("a follower of a quiet run on another server stops when its client leaves", async () => {
  await using world = new World();
  const { db, lease, create } = await holdLease(world);
  const events = new Followers(db, () => undefined).follow((await lease.record("the-run", create))!, 0);
  const waiting = events.next();
  await events.return();
  assert.deepEqual(await waiting, { done: true, value: undefined });
});
