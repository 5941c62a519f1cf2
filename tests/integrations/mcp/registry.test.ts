import assert from "node:assert/strict";
import { loadMcpServers } from "../../../src/integrations/registries.ts";
import { openIntegrations } from "../../support/integrations.ts";
import { World } from "../../support/world.ts";

async function load(world: World, file: object | string | Uint8Array, env: Record<string, string> = {}) {
  world.put("mcp_servers.json", file);
  const config = await world.config(env);
  const registry = await loadMcpServers(config);
  return { ...registry, secrets: config.secrets, launches: registry.specs.map(({ launch }) => launch) };
}

const URL = "https://mcp.example/mcp";

Deno.test("each client's way to write a remote server reads the same", async () => {
  await using world = new World();
  for (
    const file of [
      { mcpServers: { s: { url: URL, autoApprove: [], call_timeout_ms: "45000", description: "x" } } },
      { mcpServers: { s: { serverUrl: URL, disabled: false } } },
      { mcpServers: { s: { httpUrl: URL, trust: true } } },
      { mcpServers: { s: { type: "streamableHttp", url: ` ${URL} `, alwaysAllow: [] } } },
      { servers: { s: { type: "http", url: URL, gallery: true, version: "1" } }, inputs: [] },
      { "editor.fontSize": 12, mcp: { servers: { s: { url: URL, enabled: true }, off: { enabled: false } } } },
      { context_servers: { s: { source: "custom", url: URL, headers: null }, gone: null } },
      `\ufeff// mine\r\n{"mcpServers": {"s": {"url": "${URL}",},},}\r\n`,
    ]
  ) {
    const { launches, faults, warnings } = await load(world, file);
    assert.deepEqual([launches, faults, warnings], [[{ url: URL, headers: {}, type: "http" }], [], []]);
  }
});

Deno.test("variables are filled in everywhere, and the entry's own env wins in its arguments", async () => {
  await using world = new World();
  world.put(`${world.cwd}/.env`, 'export FROM_FILE="a b"\r\nREGION=file\r\n');
  const servers = {
    local: {
      command: "${userHome}${/}bin/tool",
      args: ["${workspaceFolder}", "${env:PROJECT}", "${MODE:-fast}", "Auth:${HEADER}", 8080, "${1} $PLAIN"],
      env: { HEADER: "Bearer ${PROJECT}", REGION: "eu" },
      envFile: "${workspaceFolder}/.env",
      cwd: "~/${workspaceFolderBasename}",
    },
    remote: { type: "sse", url: "${BASE:-https://mcp.example}/sse", headers: { Team: "The\u00a0${env:PROJECT} " } },
  };
  assert.deepEqual((await load(world, { servers }, { PROJECT: "apollo" })).launches, [{
    command: `${world.env.HOME}/bin/tool`,
    args: [world.cwd, "apollo", "fast", "Auth:Bearer apollo", "8080", "${1} $PLAIN"],
    env: { FROM_FILE: "a b", HEADER: "Bearer apollo", REGION: "eu" },
    cwd: `${world.env.HOME}/work`,
  }, { url: "https://mcp.example/sse", headers: { Team: "The apollo" }, type: "sse" }]);
});

Deno.test("in an argument or an address, only what looks like a credential becomes a secret", async () => {
  await using world = new World();
  const env = {
    PROJECT: "the-project",
    A: "after-a-flag",
    DB: "postgres://u:pw@db/x",
    B: "in-a-query",
    GH_TOKEN: "by-its-name",
  };
  const servers = {
    local: { command: "tool", args: ["${PROJECT}", "--api-key", "${A}", "${DB}", "${GH_TOKEN}"] },
    remote: { url: `${URL}?apiKey=\${B}` },
  };
  const { secrets } = await load(world, { servers }, env);
  assert.deepEqual(Object.keys(env).filter((name) => name in secrets.childEnv()), ["PROJECT"]);
});

Deno.test("an entry that cannot start yet says what it needs", async () => {
  await using world = new World();
  const { specs } = await load(world, {
    servers: {
      unset: { url: "${BASE}/mcp" },
      inherited: { command: "tool", args: ["${constructor}"] },
      asks: { command: "tool", env: { KEY: "${input:api-key}" } },
      socket: { url: "ws://mcp.example" },
      header: { url: URL, headers: { Key: "one\ntwo" } },
      file: { command: "tool", envFile: "absent.env" },
    },
  });
  assert.deepEqual(specs.map(({ fault }) => fault), [
    "set BASE, which mcp_servers.json refers to",
    "set constructor, which mcp_servers.json refers to",
    "write an environment variable, as ${NAME}, in place of ${input:api-key} in mcp_servers.json",
    "its url in mcp_servers.json must be an address that starts with http:// or https://",
    "its header Key in mcp_servers.json holds a character that none may, such as a line end",
    `create ${world.cwd}/absent.env, its envFile in mcp_servers.json`,
  ]);
});

Deno.test("a faulty entry is reported with its line and stops only itself, and an unknown key is a warning", async () => {
  await using world = new World();
  const lines = [
    '{"servers": {',
    '"a": {"command": "x", "args": "-y"},',
    '"b": {},',
    '"c": {"url": "http://x", "type": "websocket"},',
    '"d": {"command": "x", "tools": "read"},',
    '"e\\n": {"command": "x", "evn": {}},',
    '"f\\u001b": {"command": "x"},',
    '"g": 5}}',
  ];
  const { specs, faults, warnings } = await load(world, lines.join("\n"));
  assert.deepEqual(specs.map(({ name }) => name), ["e"]);
  assert.deepEqual(faults.map((fault) => /json:(\d+: .*); that entry is off$/.exec(fault)![1]), [
    "2: servers.a.args must be an array",
    "3: servers.b needs either a command or a url",
    "4: servers.c.type must be stdio, http or sse",
    "5: servers.d.tools must be an array",
    "7: servers.f needs a name of 1 to 64 printable characters",
    "8: servers.g must be an object",
  ]);
  assert.match(warnings.join(), /json:6: servers.e.evn is ignored \(did you mean "env"\?\)$/);
});

Deno.test("a malformed file is reported with its line and counts as empty", async () => {
  await using world = new World();
  const faults = {
    '{\n"servers": {\n"a": {"command": "x" "args": []}}}': /mcp_servers.json:3: not valid JSON/,
    '{\n"servers": []}': /:2: servers must be an object; \/mcp is off/,
    '{"a": {"command": "x"}}': /:1: servers is required/,
  };
  for (const [text, fault] of Object.entries(faults)) {
    world.put("mcp_servers.json", text);
    const { integrations, session } = await openIntegrations(world, { BRAVE_SEARCH_API_KEY: "k" });
    assert.match(integrations.warnings.join(), fault);
    assert.deepEqual(session.writs.map(({ verb }) => verb), ["fetch", "search"]);
  }
});
