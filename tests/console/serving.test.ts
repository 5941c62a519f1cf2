import assert from "node:assert/strict";
import { KB } from "../../src/base/text.ts";
import { boot, Client, serveBuilt } from "../support/api.ts";
import { ROOT } from "../support/project.ts";
import { until, World } from "../support/world.ts";

Deno.test("a build serves the console to anyone, small, cacheable and under a policy that allows only its own origin", async () => {
  await using world = new World();
  const stranger = (await serveBuilt(world)).as();
  let bytes = 0;
  for (const path of ["", "/app.js", "/app.css", "/icon.svg"]) {
    const { status, headers, text } = await stranger.get(`/console${path}`);
    assert.equal(status, 200);
    assert.match(headers.get("content-security-policy")!, /^default-src 'none'; script-src 'self';/);
    assert.equal((await stranger.get(`/console${path}`, { "if-none-match": headers.get("etag")! })).status, 304);
    bytes += (await new Response(new Blob([text]).stream().pipeThrough(new CompressionStream("gzip"))).bytes()).length;
  }
  assert.ok(bytes > 20 * KB && bytes < 150 * KB, `${bytes} bytes`);
});

Deno.test("ARBITER_CONSOLE=0 turns the console off", async () => {
  await using api = await boot(undefined, { ARBITER_CONSOLE: "0" });
  for (const path of ["/console", "/console/app.js"]) assert.equal((await api.acme.get(path)).status, 404);
});

Deno.test("the demo serves the console from source, with runs to look at", async () => {
  await using demo = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", "tests/demo/demo.ts", "--console", "--fast"],
    cwd: ROOT,
    stdout: "piped",
    stderr: "null",
  }).spawn();
  let output = "";
  for await (const text of demo.stdout.pipeThrough(new TextDecoderStream()).values({ preventCancel: true })) {
    if ((output += text).includes("Ctrl+C")) break;
  }
  const [, url, id, token] = output.match(/(http:\S+)\/console#\/runs\/(\w+)\s+Token +(\w+)/)!;
  const tenant = new Client(url, token);
  assert.match((await tenant.get("/console/app.js")).text, /Critical path/);
  assert.equal((await tenant.get(`/v1/requests/${id}`)).body.request.state, "completed");
  demo.kill("SIGINT");
  await demo.status;
  await until(() => tenant.get("/v1/health").then(() => false, () => true), "the server to stop");
});
