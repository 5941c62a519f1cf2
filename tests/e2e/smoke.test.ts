// What a release must pass. ARBITER names the program, and is the portable build unless set.
import assert from "node:assert/strict";
import { VERSION } from "../../src/base/version.ts";
import { ADMIN_TOKEN, serveBuilt } from "../support/api.ts";
import { startCollector } from "../support/collector.ts";
import { pdf } from "../support/desk.ts";
import { sandboxTest } from "../support/sandbox.ts";
import { openInTmux, tmuxTest } from "../support/terminal_tmux.ts";
import { obedient } from "../support/turn.ts";
import { until, World } from "../support/world.ts";

Deno.test("the program reports its version", async () => {
  await using world = new World();
  assert.deepEqual(await world.run(["--version"]), { code: 0, stdout: `arbiter ${VERSION}\n`, stderr: "" });
});

Deno.test("the program holds the code of every provider, and needs no cache", async () => {
  await using world = new World();
  for (const model of ["ollama/index", "claude-sonnet-4-6", "openai/gpt-4o"]) {
    const env = { DENO_DIR: `${world.root}/empty-cache` };
    const { code, stdout, stderr } = await world.run(["--model", model, "--send", "index", "ping"], { env });
    assert.deepEqual([code, stdout], [0, "pong\n"], stderr);
  }
  assert.equal(new Set(world.model.calls.map(({ path }) => path)).size, 3);
});

Deno.test("the program prints the licence notices of Deno and of what it bundles", async () => {
  await using world = new World();
  const { code, stdout } = await world.run(["--licenses"]);
  assert.equal(code, 0);
  const titles = [...stdout.matchAll(/^={80}\n(\S+) \d\S+\n={80}\n\n\S/gm)].map(([, name]) => name);
  // The runtime, a late import, an SDK, the console's, a dependency's own, and one inside another's bundle.
  for (const name of ["Deno", "yaml", "openai", "preact", "domutils", "ajv"]) assert.ok(titles.includes(name), name);
  assert.ok(!titles.includes("fast-check"), "a package that only the tests use");
  assert.match(stdout, /Copyright \S+ the Deno authors/);
});

Deno.test("the program reads an agent's YAML, checks an output schema and prices an older model", async () => {
  await using world = new World(() => '{"risk": "low"}');
  world.put("agents/judge.md", "---\nmodel: claude-3-haiku-20240307\n---\nJudge the risk.\n");
  const schema = world.put("risk.json", { type: "object", required: ["risk"] });
  const { code, stdout, stderr } = await world.run(["--json", "--schema", schema, "--send", "judge", "go"]);
  assert.equal(code, 0, stderr);
  const { output, cost_usd } = JSON.parse(stdout);
  assert.deepEqual([world.model.calls[0].model, output], ["claude-3-haiku-20240307", { risk: "low" }]);
  assert.ok(cost_usd > 0, stdout);
});

Deno.test("the program reads a PDF in a child process", async () => {
  await using world = new World(obedient);
  const file = world.put(`${world.cwd}/report.pdf`, pdf("Sales rose"));
  const { stderr } = await world.run(["--send", "index", "/read report.pdf"]);
  assert.match(world.model.calls[1].last, /Sales rose/, stderr);
  // This is how the single executable starts that child.
  const { stdout } = await world.run(["--extract-text", "pdf"], { input: Deno.readFileSync(file) });
  assert.match(JSON.parse(stdout).text, /Sales rose/);
});

Deno.test("the program ignores the settings of a JavaScript project in the working folder", async () => {
  await using world = new World();
  for (const name of ["deno.json", "deno.lock", "package.json"]) world.put(`${world.cwd}/${name}`, "{ broken");
  const { code, stdout, stderr } = await world.run(["--send", "index", "ping"]);
  assert.deepEqual([code, stdout], [0, "pong\n"], stderr);
});

tmuxTest("the program's terminal UI highlights code", async () => {
  await using world = new World(() => "```python\nreturn total\n```\n");
  const { enter, tmux } = await openInTmux(world);
  await enter("go");
  let screen = "";
  const isColoured = async () => /\dmreturn\W\[[\d;]*m total/.test(screen = await tmux("capture-pane", "-p", "-e"));
  await until(isColoured, () => `a coloured keyword on\n${screen}`);
});

Deno.test("the program serves the console, its OpenAPI document and metrics, and exports traces", async () => {
  await using world = new World();
  const collector = startCollector(world);
  const server = await serveBuilt(world, collector.env);
  for (const path of ["/console", "/console/app.js", "/console/app.css", "/v1/openapi.json", "/v1/metrics"]) {
    const { status, text } = await server.as(ADMIN_TOKEN).get(path);
    assert.deepEqual([status, text.length > 100], [200, true], path);
  }
  await (await server.tenant()).run();
  await until(() => collector.spans.length, "a span");
});

Deno.test("the program serves the API, finishes a run and stops cleanly", async () => {
  await using world = new World();
  const server = await serveBuilt(world);
  assert.deepEqual((await server.as().get("/v1/health")).body, { ok: true });
  assert.equal((await (await server.tenant()).run()).at(-1)?.ok, true);
  assert.equal((await server.process.kill("SIGTERM")).code, 0);
});

sandboxTest("the program's sandbox lets a command write the working folder, and no more", async () => {
  await using world = new World(obedient);
  const url = world.serve(() => new Response("reached"));
  const command =
    `/exec touch made $TMPDIR/own && echo wrote; mkdir -p .git/x ../out; cat ~/.arbiter/master_model; curl -s ${url}`;
  const { code, stderr } = await world.run(["--sandbox", "workspace", "--send", "index", command]);
  assert.equal(code, 0, stderr);
  assert.match(world.model.calls[1].last, /^wrote$[^]*\[exit 7\]/m);
  assert.doesNotMatch(world.model.calls[1].last, /reached|ollama\/index/);
  const namesIn = (folder: string) => [...Deno.readDirSync(folder)].map(({ name }) => name).sort();
  assert.deepEqual([namesIn(world.cwd), namesIn(world.root)], [["made"], ["home", "work"]]);
});
