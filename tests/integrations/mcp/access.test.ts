import assert from "node:assert/strict";
import { checkCall, isOffered, type McpUser } from "../../../src/integrations/mcp/access.ts";
import { loadMcpServers } from "../../../src/integrations/registries.ts";
import { serveInProcess } from "../../support/api.ts";
import { openIntegrations, scriptedMcp } from "../../support/integrations.ts";
import { replies } from "../../support/model.ts";
import { World } from "../../support/world.ts";

async function specOf(name: string, fields: object) {
  await using world = new World();
  world.put("mcp_servers.json", { servers: { [name]: { command: "tool", ...fields } } });
  return (await loadMcpServers(await world.config())).specs[0];
}

async function offered(name: string, fields: object, user: McpUser, tools: string[]) {
  const spec = await specOf(name, fields);
  return tools.filter((tool) => isOffered(spec, tool, user));
}

Deno.test("tools and exclude_tools filter by name or pattern, under other clients' keys too", async () => {
  const all = ["read_file", "read.dir", "write_file"];
  for (
    const [fields, expected] of [
      [{}, all],
      [{ tools: [] }, []],
      [{ tools: ["*"] }, all],
      [{ includeTools: ["read.*"] }, ["read.dir"]],
      [{ tools: ["*_file"], exclude_tools: ["write_file"] }, ["read_file"]],
      [{ excludeTools: ["read_file"], disabledTools: ["Write_File"] }, ["read.dir"]],
    ]
  ) assert.deepEqual(await offered("s", fields, "owner", all), expected);
});

const RISKY = [
  "browser_run_code_unsafe",
  "browser_evaluate",
  "browser_file_upload",
  "browser_pdf_save",
  "browser_next_year",
];

Deno.test("a tenant's browser has only the tools that use a page, and those that the operator names exactly", async () => {
  const all = ["browser_click", ...RISKY];
  assert.deepEqual(await offered("playwright", {}, "owner", all), all);
  assert.deepEqual(await offered("playwright", {}, "tenant", all), ["browser_click"]);
  assert.deepEqual(await offered("web", { args: ["@playwright/mcp@latest"] }, "tenant", all), ["browser_click"]);
  assert.deepEqual(await offered("playwright", { tools: ["browser_*", "browser_evaluate"] }, "tenant", all), [
    "browser_click",
    "browser_evaluate",
  ]);
});

Deno.test("a tenant's browser takes a file's name only in a named tool that is about files", async () => {
  const spec = await specOf("playwright", {
    tools: ["*", "browser_snapshot", "browser_evaluate", "browser_file_upload"],
  });
  for (
    const [tool, args] of [
      ["browser_snapshot", { filename: "a" }],
      ["browser_evaluate", { filename: "a" }],
      ["browser_drop", { paths: ["a"] }],
      ["browser_click", { _meta: { cwd: "a" } }],
    ] as const
  ) {
    assert.throws(() => checkCall(spec, tool, args, "tenant"), /may not use the server's files/);
    checkCall(spec, tool, args, "owner");
  }
  checkCall(spec, "browser_file_upload", { paths: ["a"] }, "tenant");
});

Deno.test("a tool that is filtered out is neither listed nor called", async () => {
  await using world = new World();
  world.put("mcp_servers.json", { servers: { s: scriptedMcp("", { exclude_tools: ["first", "pid"] }) } });
  const { say } = await openIntegrations(world);
  assert.match(await say("/mcp tools"), /^s: 1 tool\n- second/);
  assert.match(await say("/mcp tools s first"), /^ERR: s has no tool/);
  assert.match(await say("/mcp call s pid"), /^ERR: s offers no tool "pid"/);
});

Deno.test("--doctor reports a faulty entry, and a filter that names no tool", async () => {
  await using world = new World();
  world.put("mcp_servers.json", { servers: { s: scriptedMcp("", { exclude_tools: ["frist"] }), broken: {} } });
  const { code, stdout } = await world.run(["--doctor"]);
  assert.match(stdout, /servers.broken needs either[^]*s: 2 tools; its filters name tools that it lacks: frist/);
  assert.equal(code, 1);
});

Deno.test("servers and remote agents outside a tenant's limits do not exist for it", async () => {
  await using world = new World();
  const url = world.serve(() => new Response(null, { status: 404 }));
  world.put("mcp_servers.json", { servers: { open: scriptedMcp(), playwright: scriptedMcp() } });
  world.put("a2a_agents.json", { agents: { open: { url }, hidden: { url } } });
  const { session, say } = await openIntegrations(world, {}, { mcpServers: ["open"], a2aAgents: ["open", "absent"] });
  const told = [
    await say("/mcp tools"),
    await say("/a2a list"),
    ...session.writs.flatMap(({ usage, help }) => [usage, help]),
  ];
  assert.doesNotMatch(told.join(), /playwright|hidden|absent|\/browse <url>/);
  assert.match(await say("/mcp call playwright pid"), /^ERR: no MCP server "playwright"; there is open$/);
  assert.match(await say("/a2a call hidden hi"), /^ERR: no remote agent "hidden"; /);
  const none = await openIntegrations(world, {}, { mcpServers: [], a2aAgents: [] });
  assert.deepEqual(none.session.writs.map(({ verb }) => verb), ["fetch"]);
});

Deno.test("a run on the API server is a tenant's", async () => {
  await using world = new World(replies("/mcp call playwright browser_run_code_unsafe", "done"));
  world.put("mcp_servers.json", { servers: { playwright: scriptedMcp() } });
  await (await (await serveInProcess(world)).tenant()).run();
  assert.match(world.model.calls[1].last, /ERR: playwright offers no tool/);
});
