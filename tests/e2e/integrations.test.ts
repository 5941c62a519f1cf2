import assert from "node:assert/strict";
import { serveBuilt } from "../support/api.ts";
import { replies } from "../support/model.ts";
import { filesystemMcp, isRunning, scriptedMcp } from "../support/integrations.ts";
import { startRemoteAgent } from "../support/remote_agent.ts";
import { until, World } from "../support/world.ts";

function setUpEverything(world: World) {
  world.put("mcp_servers.json", { servers: { playwright: scriptedMcp("stubborn", { env: { TOKEN: "${MINE}" } }) } });
  world.put("a2a_agents.json", { agents: { sky: { url: startRemoteAgent(world, "0.3", { cardPath: "" }).url } } });
  const search = world.serve(() => Response.json({ web: { results: [{ title: "Hit", url: "https://example.com" }] } }));
  return {
    MINE: "my-own-secret",
    BRAVE_SEARCH_API_KEY: "k",
    ARBITER_SEARCH_URL: search,
    ARBITER_FETCH_ALLOW: "a.test",
  };
}

Deno.test("--send reaches MCP, a browser, search and a remote agent, and leaves no process behind", async () => {
  const writs =
    "/mcp call playwright env\n/browse http://a.test/\n/search cats\n/a2a call sky hi\n/exec echo [$MINE]\n";
  await using world = new World(replies(writs, "done"));
  const result = await world.run(["--send", "index", "go"], { env: setUpEverything(world) });
  assert.deepEqual(result, { code: 0, stdout: "done\n", stderr: "" });
  const { last, system } = world.model.calls[1];
  assert.match(last, /"TOKEN":"\[redacted\]"[^]*Content of http:\/\/a.test[^]*1\. Hit[^]*you said hi[^]*\n\[\]\n/);
  assert.ok(system.length < 5000 && /\/search[^]*agent: sky[^]*\/browse[^]*of: playwright/.test(system));
  const pids = Deno.readTextFileSync(`${world.cwd}/mcp.pids`).trim().split("\n").map(Number);
  await until(() => !pids.some(isRunning));
});

Deno.test("on the server an MCP server lasts for one run, and is shared with its sub-agents", async () => {
  const script = replies("/mcp call s pid\n/agent helper go\n", "/mcp call s pid\n", "inner", "done");
  await using world = new World((call) => script({ ...call, n: call.n % 4 }));
  world.agent("helper");
  world.put("mcp_servers.json", { servers: { s: scriptedMcp() } });
  const server = await serveBuilt(world);
  for (const name of ["acme", "other"]) await (await server.tenant(name)).run();
  const pids = [2, 3, 6, 7].map((n) => Number(/^\d+$/m.exec(world.model.calls[n].last)![0]));
  assert.ok(pids[0] === pids[1] && pids[1] !== pids[2] && pids[2] === pids[3]);
  assert.ok(!pids.some(isRunning));
});

Deno.test("--send warns of a malformed registry and goes on", async () => {
  await using world = new World();
  world.put("mcp_servers.json", "{\n  servers: {}\n}");
  const { code, stderr } = await world.run(["--send", "index", "go"]);
  assert.equal(code, 0);
  assert.match(stderr, /mcp_servers.json:2: not valid JSON/);
  assert.doesNotMatch(world.model.calls[0].system, /\/(mcp|a2a|search|browse)/);
});

Deno.test("--doctor tries each server and remote agent", async () => {
  await using world = new World();
  world.put("mcp_servers.json", { servers: { good: scriptedMcp(), bad: scriptedMcp("dies") } });
  const locked = world.serve(() => new Response("", { status: 401 }));
  world.put("a2a_agents.json", {
    agents: { sky: { url: startRemoteAgent(world, "1.0").url }, locked: { url: locked } },
  });
  const { code, stdout } = await world.run(["--doctor"], { env: { ARBITER_SEARCH_API_KEY: "k" } });
  assert.equal(code, 1);
  assert.match(stdout, /✓ good: 2 tools\n +✗ MCP server bad: it exited with code 3.*\n +config file not found/);
  assert.match(stdout, /✓ sky: has the card of "Weather"\n +✗ remote agent locked: its card is refused with HTTP 401/);
  assert.match(stdout, /✓ brave: key set/);
});

Deno.test("a native mcp call reaches the filesystem server, and /more gives the rest of its long result", async () => {
  const read = { name: "mcp", input: { args: "call files read_text_file", body: '{\n  "path": "long.txt"\n}' } };
  await using world = new World(({ n, last }) =>
    n === 0 ? { calls: [read] } : /next: (\/more .*)\]/.exec(last)?.[1] ?? "done"
  );
  world.put(`${world.cwd}/long.txt`, Array.from({ length: 3000 }, (_, i) => `line ${i}\n`).join(""));
  world.put("mcp_servers.json", { servers: { files: filesystemMcp("${workspaceFolder}") } });
  const { stdout, stderr } = await world.run(["--send", "index", "go"], { env: { ARBITER_TOOL_CALLS: "native" } });
  assert.equal(stdout, "done\n", stderr);
  assert.equal(world.model.calls.flatMap(({ last }) => last.match(/^line \d+$/gm) ?? []).length, 3000);
});
