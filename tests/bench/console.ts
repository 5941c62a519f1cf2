// The console in Chromium on a run of 10,000 events, and a usage query over a year of a busy tenant's totals.
import { UsageTally } from "../../src/store/usage/tally.ts";
import { usageReport } from "../../src/store/usage/report.ts";
import { longRun } from "../console/long_run.ts";
import { serveBuilt } from "../support/api.ts";
import { openBrowser, see, visit } from "../support/browser.ts";
import { openTestDatabase } from "../support/database.ts";
import { World } from "../support/world.ts";
import { median, print, timed } from "./measure.ts";

const SCROLL = `(async () => {
  const times = [];
  for (let i = 0, last = performance.now(); i < 200; i++) {
    document.querySelector("[role=tree]").scrollTop += 300;
    await new Promise(requestAnimationFrame);
    times.push(performance.now() - last);
    last = performance.now();
  }
  return times.sort((a, b) => a - b);
})()`;

await using world = new World();
const server = await serveBuilt(world);
const page = await (await openBrowser(world)).open(`${server.url}/console`, (await server.tenant()).token);
await see(page, "No runs yet");
const sizes = "performance.getEntries().filter(({ name }) => name.includes('/console')).map((e) => e.encodedBodySize)";
print("console.page", (await page.evaluate<number[]>(sizes)).reduce((a, b) => a + b) / 1024, "KiB");

const body = longRun(10_000);
await page.route("**/v1/requests/long/events*", (route) => route.fulfill({ body }));
print(
  "console.open_10000_events",
  await timed(() => visit(page, "runs/long").then(() => see(page, "completed"))),
  "ms",
);
const frames = await page.evaluate<number[]>(SCROLL);
print("console.scroll_frame_median", median(frames), "ms");
print("console.scroll_frame_p95", frames[190], "ms");

const db = await openTestDatabase(world);
await db.transaction((tx) => {
  const tally = new UsageTally(tx);
  for (let i = 0; i < 365 * 20; i++) {
    tally.add(1, {
      agent: `a${i % 20}`,
      model: "m",
      input_tokens: 9,
      output_tokens: 1,
      cost_usd: 1,
      ts: i * 4_320_000,
    });
  }
  return tally.store();
});
const times = [];
for (let i = 0; i < 21; i++) times.push(await timed(() => usageReport(db, { group_by: "agent", tenant_id: 1 })));
print("usage.query_a_year_of_20_agents", median(times), "ms");
