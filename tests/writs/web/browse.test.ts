import assert from "node:assert/strict";
import { sleep } from "../../../src/base/async.ts";
import { CHROMIUM, openIntegrations, playwrightMcp, scriptedMcp } from "../../support/integrations.ts";
import { succeeds, testNeeding } from "../../support/needs.ts";
import { World } from "../../support/world.ts";

const browserTest = testNeeding("Chromium", succeeds(CHROMIUM, "--version"));

function withServers(world: World, servers: object, env: Record<string, string>, tenant?: object) {
  world.put("mcp_servers.json", { servers });
  return openIntegrations(world, env, tenant);
}

const PAGES: Record<string, string> = {
  "/plain": "<h1>plain page</h1>",
  "/fetches": '<p id=p>Price</p><script>fetch("/price").then((r) => r.text()).then((t) => p.textContent = t)</script>',
  "/timer": '<p id=p>Loading…</p><script>setTimeout(() => p.textContent = "ready now", 1200)</script>',
  "/dialogs":
    '<h1 id=h></h1><script>alert("a"); h.textContent = "said " + confirm("b"); setTimeout(() => alert("c"), 200)</script>',
  "/endless": "<script>while (true) alert('again')</script>",
  "/clingy": "<button>stay</button><script>onbeforeunload = (event) => event.preventDefault()</script>",
};

async function browsing(world: World, tenant?: object) {
  const site = world.serve(({ url }) => {
    const { pathname } = new URL(url);
    if (pathname === "/price") return sleep(1200).then(() => new Response("costs 42"));
    const type = pathname === "/a.zip" ? "application/zip" : "text/html; charset=utf-8";
    return new Response(PAGES[pathname] ?? "PK", { headers: { "content-type": type } });
  });
  const playwright = { ...playwrightMcp(world), call_timeout_ms: 120_000 };
  return { site, ...await withServers(world, { playwright }, { ARBITER_FETCH_ALLOW: new URL(site).host }, tenant) };
}

browserTest(
  "a real browser gives each page as it settles, whatever the last one did, and leaves no files",
  async (t) => {
    await using world = new World();
    const { site, say, run, session } = await browsing(world, {});
    const browse = (path: string) => say(`/browse ${site}${path}`);
    await t.step("content that arrives late", async () => {
      assert.match(await browse("/fetches"), /costs 42/);
      assert.match(await browse("/timer"), /ready now/);
    });
    await t.step("a download", async () => assert.match(await browse("/a.zip"), /^ERR: .*a file to download/));
    await t.step("dialogs", async () => assert.match(await browse("/dialogs"), /heading "said false"/));
    await t.step("a page that asks not to be left", async () => {
      await say(`/mcp call playwright browser_navigate {"url": "${site}/clingy"}`);
      assert.ok((await run('/mcp call playwright browser_click {"target": "button"}')).ok);
      assert.match(await browse("/plain"), /plain page/);
    });
    await t.step("a tenant's tools", async () => {
      const listing = await say("/mcp tools playwright");
      assert.match(listing, /browser_click/);
      assert.doesNotMatch(listing, /- browser_(run_code|evaluate|file_upload)|(filename|paths)\??:/);
      assert.equal((await run("/mcp call playwright browser_take_screenshot")).images?.length, 1);
    });
    await t.step("dialogs without end", async () => {
      assert.match(await browse("/endless"), /^ERR: .*one dialog after another/);
      assert.match(await browse("/plain"), /plain page/);
    });
    await session.close();
    assert.deepEqual([...Deno.readDirSync(world.cwd)], []);
  },
);

browserTest("--doctor opens a page, and so notices a browser that is missing", async () => {
  await using world = new World();
  world.put("mcp_servers.json", { servers: { playwright: playwrightMcp(world) } });
  assert.match((await world.run(["--doctor"])).stdout, /playwright: \d+ tools, and its browser opens a page/);
  world.put("mcp_servers.json", { servers: { playwright: playwrightMcp(world, `${world.root}/no-browser`) } });
  const { code, stdout } = await world.run(["--doctor"]);
  assert.match(stdout, /its browser cannot open a page: .*no-browser/);
  assert.equal(code, 1);
});

Deno.test("/browse navigates and takes a snapshot, one page at a time", async () => {
  await using world = new World();
  const { say } = await withServers(world, { playwright: scriptedMcp() }, { ARBITER_FETCH_ALLOW: "site.test" });
  const pages = await Promise.all(["a", "b"].map((page) => say(`/browse <http://site.test/${page}>`)));
  assert.deepEqual(pages.map((text) => /Content of (.*)"/.exec(text)![1]), [
    "http://site.test/a",
    "http://site.test/b",
  ]);
});

Deno.test("the address guard holds for /browse, for where it is redirected, and for the browser's own tools", async () => {
  await using world = new World();
  const inner = world.serve(() => new Response("private"));
  const { say } = await withServers(world, { playwright: scriptedMcp() }, { ARBITER_FETCH_ALLOW: "site.test" });
  assert.match(await say(`/browse ${inner}`), /^ERR: .*ARBITER_FETCH_ALLOW/);
  assert.match(await say(`/browse file://${world.cwd}`), /^ERR: .*http:\/\//);
  assert.match(await say(`/mcp call playwright browser_navigate {"url": "${inner}"}`), /^ERR: .*ARBITER_FETCH_ALLOW/);
  assert.deepEqual([...Deno.readDirSync(world.cwd)], []);
  assert.match(await say(`/browse http://site.test/?redirect=${inner}`), /^ERR: .*ARBITER_FETCH_ALLOW/);
  assert.match(await say("/mcp call playwright browser_snapshot"), /about:blank/);
});
