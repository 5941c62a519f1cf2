import assert from "node:assert/strict";
import { lazy } from "../../../src/base/async.ts";
import { filesystemMcp, isRunning, openIntegrations, referenceMcp, scriptedMcp } from "../../support/integrations.ts";
import { until, World } from "../../support/world.ts";

function withServers(world: World, servers: object, env?: Record<string, string>) {
  world.put("mcp_servers.json", { servers });
  return openIntegrations(world, env);
}

const started = (world: World) =>
  Deno.readTextFile(`${world.cwd}/mcp.pids`).then((text) => text.trim().split("\n").map(Number), () => []);
const allGone = (world: World) => until(async () => !(await started(world)).some(isRunning), "the processes to end");

async function referenceOverHttp(world: World, transport: "streamableHttp" | "sse" = "streamableHttp") {
  const { command, ...options } = referenceMcp(transport);
  const child = new Deno.Command(command, { ...options, clearEnv: true, stdout: "piped", stderr: "null" }).spawn();
  const kill = lazy(() => (child.kill("SIGKILL"), child.status));
  world.defer(kill);
  let printed = "";
  child.stdout.pipeThrough(new TextDecoderStream()).pipeTo(new WritableStream({ write: (t) => void (printed += t) }));
  return { url: await until(() => /http:\S+\/mcp/.exec(printed)?.[0]), kill, printed: () => printed };
}

for (const transport of ["stdio", "HTTP"]) {
  Deno.test(`the reference server lists, answers, refuses and sends a picture over ${transport}`, async () => {
    await using world = new World();
    const all = transport === "stdio" ? referenceMcp("stdio") : { url: (await referenceOverHttp(world)).url };
    const { run, say } = await withServers(world, { all });
    assert.match(await say("/mcp tools"), /- get-sum \{a: number, b: number\} - Returns the sum.*\n +a: First number/);
    assert.match(await say("/mcp tools all echo"), /Arguments: \{.*"required":\["message"\]/);
    assert.match(await say('/mcp call all get-sum {"a": 40, "b": 2}'), /is 42/);
    assert.equal(await say('/mcp call all echo {"message": "é 日本 \\n"}'), "Echo: é 日本 \n");
    assert.deepEqual((await run("/mcp call all get-tiny-image")).images?.map((i) => i.mediaType), ["image/png"]);
    assert.match(await say('/mcp call all get-sum {"a": "x"}'), /^ERR: .*get-sum/);
  });
}

Deno.test("nothing is offered unless it is set up, and a server waits for its first use", async () => {
  await using world = new World();
  assert.deepEqual((await openIntegrations(world)).session.writs.map(({ verb }) => verb), ["fetch"]);
  world.put("mcp_servers.json", { mcpServers: { one: scriptedMcp(), off: scriptedMcp("", { disabled: true }) } });
  const { session, say } = await openIntegrations(world);
  assert.match(session.writs.at(-1)!.usage!, /tools of: one$/);
  assert.deepEqual(await started(world), []);
  assert.equal(new Set(await Promise.all([1, 2, 3].map(() => say("/mcp call one pid")))).size, 1);
  assert.equal((await started(world)).length, 1);
});

Deno.test("two sessions share no server, and a closed one starts none", async () => {
  await using world = new World();
  const first = await withServers(world, { s: scriptedMcp() });
  const second = await openIntegrations(world);
  assert.notEqual(await first.say("/mcp call s pid"), await second.say("/mcp call s pid"));
  await first.session.close();
  assert.match(await first.say("/mcp call s pid"), /^ERR: .*stopped/);
  assert.deepEqual((await started(world)).map(isRunning), [false, true]);
});

Deno.test("a banner and a flood on stderr are ignored, and every page of tools is listed", async () => {
  await using world = new World();
  const { say } = await withServers(world, { s: scriptedMcp("noisy") });
  assert.match(await say("/mcp tools s"), /^s: 2 tools\n- first \{n: number\}[^]*- second/);
});

Deno.test("a server that speaks only protocol 2026-07-28 works", async () => {
  await using world = new World();
  const { say } = await withServers(world, { s: scriptedMcp("modern") });
  assert.match(await say("/mcp call s pid"), /^\d+$/);
});

Deno.test("results and mistakes come back as text that says what to do", async () => {
  await using world = new World();
  const { run, say } = await withServers(world, { files: scriptedMcp() });
  assert.deepEqual(await run("/mcp call files refuse"), { ok: false, body: "ERR: no such row", images: [] });
  assert.equal(await say("/mcp call files structured"), '{"rows":2}');
  assert.deepEqual((await run("/mcp call files mislabelled")).images, []);
  assert.match(await say("/mcp call file pid"), /no MCP server "file" \(did you mean "files"\?\)/);
  assert.match(await say("/mcp tools files frist"), /did you mean "first"/);
  for (const json of ["{n: 1}", "[1]", "null"]) assert.match(await say(`/mcp call files pid ${json}`), /JSON object/);
  assert.match(await say("/mcp call files"), /^ERR: usage/);
});

Deno.test("a server that cannot start says why, and the others are still listed", async () => {
  await using world = new World();
  const { run } = await withServers(world, {
    absent: { command: "arbiter-no-such-command" },
    dies: scriptedMcp("dies"),
    unset: scriptedMcp("", { env: { KEY: "${NOT_SET}" } }),
    good: scriptedMcp(),
  });
  const { ok, body } = await run("/mcp tools");
  assert.ok(ok);
  assert.match(body, /absent: cannot start arbiter-no-such-command: no such command/);
  assert.match(body, /dies: it exited with code 3; its stderr ends:\nconfig file not found/);
  assert.match(body, /unset: set NOT_SET/);
  assert.match(body, /good: 2 tools/);
});

Deno.test("a crash gives the tail of stderr, leaves no child behind, and the next call starts afresh", async () => {
  await using world = new World();
  const { say } = await withServers(world, { s: scriptedMcp("stubborn") });
  assert.match(await say("/mcp call s crash"), /exited with code 7; its stderr ends:\nout of cheese/);
  await allGone(world);
  assert.match(await say("/mcp call s pid"), /^\d+$/);
});

Deno.test("closing stops a whole group that ignores SIGTERM", async () => {
  await using world = new World();
  const { say, session } = await withServers(world, { s: scriptedMcp("stubborn") });
  await say("/mcp call s pid");
  assert.deepEqual((await started(world)).map(isRunning), [true, true]);
  await session.close();
  await allGone(world);
});

Deno.test("a server that never greets is stopped at its time limit, or when the session closes", async () => {
  await using world = new World();
  const { say, session } = await withServers(world, {
    hasty: scriptedMcp("mute", { init_timeout_ms: 300 }),
    patient: scriptedMcp("mute"),
  });
  assert.match(await say("/mcp tools hasty"), /^ERR: .*timed out after 0.3 s \(init_timeout_ms\)/);
  const before = (await started(world)).length;
  const waiting = say("/mcp tools patient");
  await until(async () => (await started(world)).length > before);
  await session.close();
  assert.match(await waiting, /^ERR: /);
  await allGone(world);
});

Deno.test("a server that hangs in a call is stopped", async () => {
  await using world = new World();
  const { say } = await withServers(world, { s: scriptedMcp("", { call_timeout_ms: 200 }) });
  assert.match(await say("/mcp call s freeze"), /timed out after 0.2 s \(call_timeout_ms\)/);
  await allGone(world);
});

Deno.test("a cancel ends the call and keeps the server", async () => {
  await using world = new World();
  const { run, say } = await withServers(world, { s: scriptedMcp() });
  const pid = await say("/mcp call s pid");
  await assert.rejects(run("/mcp call s slow", AbortSignal.timeout(50)), { name: "TimeoutError" });
  assert.equal(await say("/mcp call s pid"), pid);
});

Deno.test("an endless message is refused", async () => {
  await using world = new World();
  const { say } = await withServers(world, { s: scriptedMcp() });
  assert.match(await say("/mcp call s huge"), /larger than 16 MiB/);
  await allGone(world);
});

Deno.test("a server gets its own secrets and no one else's", async () => {
  await using world = new World();
  world.put("a2a_agents.json", { agents: { far: { url: "http://127.0.0.1/", auth: { token_env: "FAR" } } } });
  const env = { TOKEN: "${GH}", PATH: "/opt/bin:${PATH}", MODE: "${MODE:-fast}", PORT: 80 };
  const { say, config } = await withServers(world, { own: scriptedMcp("", { env }), other: scriptedMcp() }, {
    GH: "github-secret",
    FAR: "remote-secret",
    ARBITER_ADMIN_TOKEN: "admin-secret",
  });
  const own = JSON.parse(await say("/mcp call own env"));
  assert.deepEqual([own.TOKEN, own.PATH, own.MODE, own.PORT], [
    "github-secret",
    `/opt/bin:${world.env.PATH}`,
    "fast",
    "80",
  ]);
  const other = await say("/mcp call other env");
  assert.doesNotMatch(other, /-secret|test-\w+-key/);
  assert.equal(JSON.parse(other).PATH, world.env.PATH);
  assert.equal(config.secrets.redact("github-secret remote-secret"), "[redacted] [redacted]");
});

Deno.test("an HTTP server gets its headers, a new session when one expires, and a goodbye", async () => {
  await using world = new World();
  let sessions = 0;
  const ended: unknown[] = [];
  const url = world.serve(async (request) => {
    const session = request.headers.get("mcp-session-id");
    if (request.headers.get("authorization") !== "Bearer http-secret") return new Response("who?", { status: 401 });
    if (request.method === "DELETE") ended.push(session);
    if (request.method !== "POST") return new Response(null, { status: 405 });
    const { id, method, params } = await request.json();
    if (id === undefined) return new Response(null, { status: 202 });
    if (session === "1") return new Response(null, { status: 404 });
    const result = method === "initialize"
      ? { protocolVersion: params.protocolVersion, capabilities: {}, serverInfo: { name: "http", version: "1" } }
      : { content: [{ type: "text", text: `session ${session}` }] };
    return Response.json({ jsonrpc: "2.0", id, result }, { headers: { "mcp-session-id": session ?? `${++sessions}` } });
  });
  const { say, session } = await withServers(world, {
    good: { url, headers: { Authorization: "Bearer ${HTTP}" } },
    bare: { url },
  }, { HTTP: "http-secret" });
  assert.equal(await say("/mcp call good any"), "session 2");
  assert.match(await say("/mcp call bare any"), /HTTP 401: who\?; check its headers.*OAuth.*mcp-remote/);
  await session.close();
  assert.equal(ended.at(-1), "2");
});

Deno.test("an HTTP server that dies in a call fails it at once, and is then out of reach", async () => {
  await using world = new World();
  const { url, kill, printed } = await referenceOverHttp(world);
  const { say } = await withServers(world, { s: { url, call_timeout_ms: 600_000 } });
  await say("/mcp tools s");
  const calling = say('/mcp call s trigger-long-running-operation {"duration": 600}');
  const posts = printed().split("POST").length;
  await until(() => printed().split("POST").length > posts);
  await say("/mcp tools s");
  await kill();
  assert.match(await calling, /^ERR: MCP server s: /);
  assert.match(await say("/mcp tools s"), /^ERR: MCP server s: cannot reach 127.0.0.1:\d+: connection refused$/);
});

Deno.test("progress gives a call its time again, up to max_call_ms", async () => {
  await using world = new World();
  const { say } = await withServers(world, { s: scriptedMcp("", { call_timeout_ms: 1500, max_call_ms: 2000 }) });
  assert.match(await say("/mcp call s progressing"), /timed out after 2 s \(max_call_ms\)/);
});

Deno.test("a server's instructions come with its tools", async () => {
  await using world = new World();
  const { say } = await withServers(world, { s: scriptedMcp() });
  assert.match(await say("/mcp tools"), /\nInstructions from s: Count in dozens\.$/);
  assert.match(await say("/mcp tools s first"), /\nInstructions from s: Count in dozens\.$/);
});

Deno.test("the older HTTP+SSE transport works, with its type or without", async () => {
  await using world = new World();
  const { url, kill } = await referenceOverHttp(world, "sse");
  const sse = url.replace(/mcp$/, "sse");
  const { say } = await withServers(world, { typed: { type: "sse", url: sse }, bare: { serverUrl: sse } });
  for (const name of ["typed", "bare"]) assert.equal(await say(`/mcp call ${name} echo {"message": "hi"}`), "Echo: hi");
  await kill();
  assert.match(await say("/mcp tools typed"), /^ERR: MCP server typed: /);
});

Deno.test("the filesystem server works in ${workspaceFolder}, and its text is not shown twice", async () => {
  await using world = new World();
  const { say } = await withServers(world, { "My Files": filesystemMcp("${workspaceFolder}") });
  await say('/mcp call My Files write_file {"path": "a.txt", "content": "é\\nb"}');
  assert.equal(await Deno.readTextFile(`${world.cwd}/a.txt`), "é\nb");
  assert.equal(await say('/mcp call "My Files" read_text_file {"path": "a.txt"}'), "é\nb");
});
