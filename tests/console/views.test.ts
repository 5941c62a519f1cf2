import assert from "node:assert/strict";
import { ADMIN_TOKEN, serveBuilt } from "../support/api.ts";
import { assertAccessible, browserTest, openBrowser, press, see, signIn, visit } from "../support/browser.ts";
import { until, World } from "../support/world.ts";
import { consoleScript, prepareHome, seed } from "./scenario.ts";

browserTest("every view of the console works, and is accessible in light and in dark at 400 px", async (t) => {
  await using world = new World(consoleScript(0));
  prepareHome(world);
  const server = await serveBuilt(world);
  const acme = await server.tenant();
  const [incident, { open, faults }] = await Promise.all([seed(acme), openBrowser(world)]);
  const page = await open(`${server.url}/console#/runs/${incident}`);
  const rows = () => page.getByRole("treeitem").locator(".title").allTextContents();
  const audit = async (what: string) => {
    for (const [colorScheme, width] of [["dark", 400], ["light", 1360]] as const) {
      await page.emulateMedia({ colorScheme });
      await page.setViewportSize({ width, height: 1400 });
      await assertAccessible(page, `${what} in ${colorScheme}`);
    }
  };

  await t.step("a wrong token is refused, and a right one stays in the tab", async () => {
    await signIn(page, "atr_wrong");
    await see(page, "does not accept this token");
    await audit("signing in");
    await signIn(page, ` ${acme.token} `);
    await see(page, "Where the time went");
    await page.reload();
    await see(page, "Where the time went");
    assert.equal(await page.evaluate("localStorage.length + document.cookie + location.search"), "0");
  });

  await t.step("the waterfall shows the tree, and works by keyboard", async () => {
    await audit("a run");
    const titles = await rows();
    for (const title of ["database", "/parallel", "retry", "advisor sent it back", "advisor passed it", "file"]) {
      assert.ok(titles.includes(title), `${title} in ${titles}`);
    }
    await page.getByRole("tree").focus();
    for (const key of ["ArrowDown", "ArrowDown", "ArrowLeft"]) await page.keyboard.press(key);
    await until(async () => !(await rows()).includes("database"), "the branch to close");
    await page.getByLabel("Selected step").getByText("212 time-outs").waitFor();
    await page.keyboard.press("Enter");
    await press(page, "Reset zoom");
    await page.getByLabel("Find steps").fill("checkout.log");
    await until(async () => `${await rows()}` === "index,/parallel,logs,/read", "the search");
    const [download] = await Promise.all([
      page.waitForEvent("download"),
      page.getByRole("treeitem").first().click().then(() => press(page, "Download")),
    ]);
    assert.match(Deno.readTextFileSync(await download.path()), /^# Slow checkout/);
  });

  await t.step("the list of runs is live, and filters", async () => {
    await visit(page, "runs");
    await see(page, "waiting");
    await audit("runs");
    await page.getByLabel("State").selectOption("failed");
    await page.getByText("Keep an eye").waitFor({ state: "detached" });
    await acme.run({ message: "Translate once more" });
    await see(page, "Translate once more");
  });

  await t.step("an approval is shown whole, and answered", async () => {
    await visit(page, "approvals");
    await see(page, "/schedule daily at 9:00: Check checkout's latency");
    await audit("approvals");
    await press(page, "Approve");
    await see(page, "Nothing is waiting");
    await until(async () => (await acme.get("/v1/schedules")).body.schedules.length === 2, "the approved command");
  });

  await t.step("a chat shows Markdown and commands, and keeps its turns", async () => {
    await visit(page, "chat");
    await page.getByRole("textbox", { name: "Message" }).fill("first words");
    await page.keyboard.press("Enter");
    await page.locator("strong", { hasText: "script" }).waitFor();
    await see(page, "search checkout");
    await page.getByRole("textbox", { name: "Message" }).fill("second words");
    await page.keyboard.press("Enter");
    await page.locator(".turn[aria-busy=false]", { hasText: "second words" }).waitFor();
    await page.reload();
    await page.locator("strong").nth(1).waitFor();
    assert.deepEqual(await page.locator(".said").allTextContents(), ["first words", "second words"]);
    await audit("a chat");
  });

  await t.step("usage is charted by day, agent and model", async () => {
    await visit(page, "usage");
    await page.getByRole("img", { name: "Cost by day" }).waitFor();
    await page.getByLabel("Usage by agent").getByText("scribe").waitFor();
    await page.getByLabel("Usage by model").getByText("ollama/judge").waitFor();
    await audit("usage");
  });

  await t.step("an agent is edited, and a bad edit loses nothing", async () => {
    await visit(page, "agents");
    await page.getByRole("link", { name: "scribe" }).waitFor();
    await audit("agents");
    await page.getByRole("link", { name: "scribe" }).click();
    await page.getByLabel("Goal").fill("A new goal");
    await page.getByLabel("Other fields").fill('{"max_rounds": 0}');
    await press(page, "Save");
    await page.getByRole("alert").getByText("max_rounds").waitFor();
    await audit("an agent");
    await page.getByLabel("Other fields").fill('{"max_rounds": 3}');
    await press(page, "Save");
    await see(page, "Saved.");
    const { goal, max_rounds, model } = (await acme.get("/v1/agents/scribe")).body;
    assert.deepEqual([goal, max_rounds, model], ["A new goal", 3, "ollama/large"]);
  });

  await t.step("a schedule is paused and resumed, and memory is searched", async () => {
    await visit(page, "schedules");
    await press(page, "Pause");
    await see(page, "paused");
    await audit("schedules");
    await press(page, "Resume");
    await page.getByText("paused").waitFor({ state: "detached" });
    await visit(page, "memory");
    await page.getByLabel("Search memory").fill("coupon");
    await page.keyboard.press("Enter");
    await page.waitForURL(/q=coupon/);
    await until(async () => `${await page.locator("h2").allTextContents()}`.match(/^Release[^,]*$/), "one entry");
    await audit("memory");
  });

  await t.step("the admin sets a policy, sees usage and the audit, and adds a tenant", async () => {
    await press(page, "Sign out");
    await signIn(page, ADMIN_TOKEN);
    await see(page, "no such page");
    await visit(page, `tenants/${acme.id}`);
    await page.getByLabel("Models").fill("ollama/*, claude-haiku-*");
    await page.getByLabel("MCP servers").fill("(none)");
    await page.getByLabel("Tokens a day").fill("0");
    await press(page, "Save policy");
    await see(page, "Saved.");
    const policy = { models: ["ollama/*", "claude-haiku-*"], mcp_servers: [], tokens_per_day: 0 };
    assert.deepEqual((await server.admin.get(`/v1/admin/tenants/${acme.id}/policy`)).body, policy);
    await audit("a tenant");
    await visit(page, "usage");
    await page.getByLabel("Usage by tenant").getByText("acme").waitFor();
    await visit(page, "audit");
    await see(page, "set tenant policy");
    await audit("the audit");
    await visit(page, "tenants");
    await page.getByLabel("Name of a new tenant").fill("<b>newcomer</b>");
    await press(page, "Add tenant");
    await page.getByRole("link", { name: "<b>newcomer</b>" }).waitFor();
    await audit("tenants");
  });

  await t.step("a new tenant's views say that they are empty", async () => {
    const token = await page.locator(".token").textContent();
    await press(page, "Sign out");
    await signIn(page, token!);
    const empty = {
      runs: "No runs",
      chat: "No conversations",
      usage: "No model",
      schedules: "No schedules",
      memory: "Nothing is rem",
    };
    for (const [view, text] of Object.entries(empty)) await visit(page, view).then(() => see(page, text));
    await visit(page, `runs/${incident}`);
    await see(page, "request not found");
  });
  assert.deepEqual(faults, []);
});
