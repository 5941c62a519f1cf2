import assert from "node:assert/strict";
import { serveBuilt } from "../support/api.ts";
import { browserTest, openBrowser, press, see, visit } from "../support/browser.ts";
import type { Script } from "../support/model.ts";
import { until, World } from "../support/world.ts";
import { longRun } from "./long_run.ts";

browserTest("the console holds with hostile text, refusals, a restart and a long run", async (t) => {
  let script: Script = () => "";
  let fetched = 0;
  await using world = new World((call) => script(call));
  const elsewhere = world.serve(() => new Response(`${++fetched}`));
  const env = { ARBITER_DURABLE_RUNS: "1" };
  const [server, { open, faults }] = await Promise.all([serveBuilt(world, env), openBrowser(world)]);
  const acme = await server.tenant();
  const page = await open(`${server.url}/console/`, acme.token);
  const say = async (message: string) => {
    await page.getByRole("textbox", { name: "Message" }).fill(message);
    await page.keyboard.press("Enter");
  };

  await t.step("markup, pictures and script links stay text", async () => {
    const hostile = [
      '<img src=x onerror="window.ran=1">',
      `![pixel](${elsewhere}/p.png)`,
      "[run](javascript:window.ran=1)",
      "[also](data:text/html,x)",
      "[relative](/v1/export)",
    ];
    script = () => `${hostile.join(" and ")}\n\n<script>window.ran=1</script>\n\n[fine](${elsewhere}/page)`;
    await visit(page, "chat");
    await say("<i>mine</i>");
    await page.getByRole("link", { name: "fine" }).waitFor();
    const text = await page.locator(".turn").innerText();
    for (const piece of [...hostile, "<script>", "<i>mine</i>"]) assert.ok(text.includes(piece), piece);
    const made = await page.locator(".markdown :is(img, script, a)").count();
    assert.deepEqual([made, await page.evaluate("window.ran"), fetched], [1, undefined, 0]);
  });

  await t.step("a chat picks up after the server restarts, with its text once", async () => {
    script = () => ({ text: "Half a thought, ", ending: "hang" });
    await say("think");
    await see(page, "Half a thought");
    await server.process.kill("SIGTERM");
    await see(page, "Reconnecting");
    script = () => "A whole thought.";
    await serveBuilt(world, env, ["--port", new URL(server.url).port]);
    await page.locator(".turn[aria-busy=false]", { hasText: "A whole thought." }).waitFor();
    assert.doesNotMatch(await page.getByRole("log").innerText(), /Half a|Reconnecting/);
  });

  await t.step("a run is steered and cancelled", async () => {
    const steered = Promise.withResolvers<string>();
    script = ({ last }) => last.includes("be brief") ? { text: "Briefly, ", ending: "hang" } : steered.promise;
    const run = await acme.begin({ upTo: "agent_start" });
    await visit(page, `runs/${run.id}`);
    await page.getByLabel("Steer the run").fill("be brief");
    await page.keyboard.press("Enter");
    await see(page, "Sent.");
    steered.resolve("A first answer.");
    await page.getByRole("treeitem", { name: /steered/ }).waitFor();
    await press(page, "Cancel run");
    await see(page, "canceled");
    assert.equal((await run.rest()).at(-1)!.error_code, "cancelled");
  });

  await t.step("of many approvals the oldest are fetched, and showing more keeps what was typed", async () => {
    script = () => "/write out.txt\nx\n/endwrite\n";
    const body = { agent_def: { id: "careful", approve: ["/write"] } };
    for (let i = 0; i < 30; i++) await (await acme.begin({ body, upTo: "approval_required" })).leave();
    await visit(page, "approvals");
    await page.getByRole("link", { name: "Approvals 9+" }).waitFor();
    await page.getByLabel("Reason").first().fill("not yet");
    assert.equal(await page.getByRole("article").count(), 25);
    await press(page, "Show more");
    await page.getByRole("article").nth(29).waitFor();
    assert.equal(await page.getByLabel("Reason").first().inputValue(), "not yet");
    assert.equal(await page.getByRole("button", { name: "Show more" }).count(), 0);
  });

  await t.step("a 429 says when to try again, and keeps the message", async () => {
    await server.admin.call("PUT", `/v1/admin/tenants/${acme.id}/policy`, { tokens_per_day: 0 });
    await until(async () => (await acme.post("/v1/orchestrate", {})).status === 429, "the policy");
    await visit(page, "chat");
    await say("over the limit");
    await see(page, /Too many requests.*Try again in/);
    assert.equal(await page.getByRole("textbox", { name: "Message" }).inputValue(), "over the limit");
  });

  await t.step("a view shows that it is loading, then why it failed, and tries again", async () => {
    const answer = Promise.withResolvers<void>();
    await page.route("**/v1/schedules", (route) => answer.promise.then(() => route.abort()), { times: 1 });
    await visit(page, "schedules");
    await see(page, "Loading");
    answer.resolve();
    await see(page, "cannot be reached");
    await press(page, "Try again");
    await see(page, "No schedules yet");
  });

  await t.step("of a run of 10,000 events only the rows in view are drawn", async () => {
    await page.route("**/v1/requests/long/events*", (route) => route.fulfill({ body: longRun(10_000) }));
    await visit(page, "runs/long");
    await see(page, "completed");
    await page.getByRole("tree").press("End");
    await page.getByLabel("Selected step").getByText("result 1999").waitFor();
    assert.ok(await page.getByRole("treeitem").count() < 60);

    await page.route("**/v1/requests/*/events*", (route) => route.fulfill({ body: longRun(10_000) }));
    await visit(page, "chat/1");
    await see(page, "See the earlier steps");
    await see(page, "part-1999.txt");
    assert.equal(await page.locator(".tool-line").count(), 100);
  });

  await t.step("a token that stops working signs the tab out", async () => {
    await server.admin.post(`/v1/admin/tenants/${acme.id}/rotate-token`);
    await visit(page, "memory");
    await see(page, "You were signed out");
    assert.equal(await page.evaluate("sessionStorage.length"), 0);
  });
  assert.deepEqual(faults, []);
});
