// The console in Chromium on a run of 10,000 events, and a usage query over a year of a busy tenant's totals.
import { UsageTally } from "../../src/store/usage/tally.ts";
import { usageReport } from "../../src/store/usage/report.ts";
import { longRun } from "../console/long_run.ts";
import { serveBuilt } from "../support/api.ts";
import { openBrowser, see, visit } from "../support/browser.ts";
import { openTestDatabase } from "../support/database.ts";
import { World } from "../support/world.ts";
import { median, print, timed } from "./measure.ts";

/** The times between 200 frames, in each of which `target` is scrolled by 100 px, sorted. */
const scroll = (target: string) =>
  `(async () => {
  const times = [];
  ${target}.scrollTop = 0;
  for (let i = 0, last = performance.now(); i < 200; i++) {
    ${target}.scrollTop += 100;
    await new Promise(requestAnimationFrame);
    times.push(performance.now() - last);
    last = performance.now();
  }
  return times.sort((a, b) => a - b);
})()`;
const TREE = `document.querySelector("[role=tree]")`;

/** Makes every run's log, in the page, one of 10,000 events that grows by 50 a second. */
const GROWING = `{
  const frames = ${JSON.stringify(longRun(20_000))}.split(/(?<=\\n\\n)/);
  const real = fetch;
  fetch = async (url, init) => {
    if (!url.includes("/events")) return real(url, init);
    let next = 0;
    return new Response(new ReadableStream({
      async pull(stream) {
        if (next) await new Promise((resolve) => setTimeout(resolve, 20));
        stream.enqueue(new TextEncoder().encode(frames.slice(next, next += next ? 1 : 10_000).join("")));
      },
    }));
  };
}`;

await using world = new World();
const server = await serveBuilt(world);
const acme = await server.tenant();
const page = await (await openBrowser(world)).open(`${server.url}/console`, acme.token);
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
const printFrames = async (name: string, target: string) => {
  const frames = await page.evaluate<number[]>(scroll(target));
  print(`console.${name}_frame_median`, median(frames), "ms");
  print(`console.${name}_frame_p95`, frames[190], "ms");
};
await printFrames("scroll", TREE);

await page.evaluate(GROWING);
await visit(page, "runs/growing");
await see(page, "running");
await printFrames("live_scroll", TREE);
const { id } = (await acme.post("/v1/conversations", {})).body;
await (await acme.begin({ path: `/v1/conversations/${id}/messages` })).rest();
await visit(page, `chat/${id}`);
await see(page, "Working");
await page.locator(".tool-line").first().waitFor();
await printFrames("live_chat", "document.documentElement");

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
