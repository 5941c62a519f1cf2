// How late the last of 1,000 schedules starts when all are due at once.
import { sleep } from "../../src/base/async.ts";
import { epochSeconds } from "../../src/base/time.ts";
import { readPhrase } from "../../src/base/calendar/phrase.ts";
import { MAX_LIVE_SCHEDULES, Schedules } from "../../src/store/schedules/schedules.ts";
import { serveBuilt } from "../support/api.ts";
import { openTestDatabase } from "../support/database.ts";
import { until, World } from "../support/world.ts";

await using world = new World();
const acme = await (await serveBuilt(world)).tenant();
await acme.run();
const db = await openTestDatabase(world);
const due = epochSeconds() + 3;
const timing = readPhrase("in 0 minutes", due);
await db.transaction(async (tx) => {
  for (let i = 0; i < MAX_LIVE_SCHEDULES; i++) {
    await new Schedules(tx, acme.id).create({ agentId: "index", conversationId: 0, message: "go", timing });
  }
});
while ((await db.all("SELECT id FROM schedule_runs LIMIT 1 OFFSET ?", [MAX_LIVE_SCHEDULES - 1])).length === 0) {
  await sleep(20);
}
console.log(`schedules.last_start ${Date.now() - due * 1000} ms`);
await until(async () => !(await db.all("SELECT id FROM schedules WHERE status = 'active' LIMIT 1")).length);
