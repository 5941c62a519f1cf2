import assert from "node:assert/strict";
import { StorageQuota } from "../../src/runs/admission/storage_quota.ts";
import { QuotaExceeded } from "../../src/store/tenant_store.ts";
import { Tenants } from "../../src/store/tenants/tenants.ts";
import { openTestDatabase } from "../support/database.ts";
import { World } from "../support/world.ts";

Deno.test("bytes that are admitted and not yet stored still count after a new measurement", async () => {
  await using world = new World();
  const db = await openTestDatabase(world);
  const tenant = await new Tenants(db).create("acme");
  const quota = new StorageQuota(await world.config({ ARBITER_TENANT_MAX_STORAGE_BYTES: "300000" }), db);
  const admitMeasured = (settled: Promise<void>) => {
    quota.noteDeletion(tenant.id);
    return quota.admit(tenant, 200_000, settled);
  };
  const first = Promise.withResolvers<void>();
  await admitMeasured(first.promise);
  await assert.rejects(admitMeasured(Promise.resolve()), QuotaExceeded);
  // The first request ends having stored nothing.
  first.resolve();
  await admitMeasured(Promise.resolve());
});
