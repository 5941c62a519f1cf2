import assert from "node:assert/strict";
import { boot, serveInProcess } from "../support/api.ts";
import { until } from "../support/world.ts";

Deno.test("an old run's log is cut down to its done, and a recent one is kept whole", async () => {
  await using t = await boot();
  const [old, recent] = [await t.acme.run(), await t.acme.run()];
  await t.server.services.db.run(
    "UPDATE requests SET started_at = started_at - ?, completed_at = completed_at - ? WHERE request_id = ?",
    [3 * 86_400, 3 * 86_400, old[0].request_id],
  );
  await t.server.stop();
  const server = await serveInProcess(t.world, { ARBITER_RUN_RETENTION_DAYS: "2" });
  await until(() => server.logs.some(({ event }) => event === "run_logs_pruned"));
  const replay = (id: string) => server.as(t.acme.token).events(`/v1/requests/${id}/events`);
  assert.deepEqual(await replay(old[0].request_id), old.slice(-1));
  assert.deepEqual(await replay(recent[0].request_id), recent);
});
