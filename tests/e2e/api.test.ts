import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { Client, named, serveBuilt } from "../support/api.ts";
import { replies } from "../support/model.ts";
import { ARBITER, until, World } from "../support/world.ts";

const hanging = () => ({ text: "thinking", ending: "hang" as const });
const tokenIn = (text: string) => text.match(/^ +(atr_[0-9a-f]{64})$/m)![1];

Deno.test("the tenant commands work while a server runs, and the kill switch stops its runs", async () => {
  await using world = new World(hanging);
  const cli = async (...args: string[]) => (await world.run(args)).stdout;
  assert.match(await cli("--list-tenants"), /^No tenants configured\./);
  const server = await serveBuilt(world);
  const added = await cli("--add-tenant", "a tenant with a long name");
  assert.match(added, /^Created tenant #1 \(a tenant with a long name\)\n[^]*curl /);
  const run = await server.as(tokenIn(added)).begin();
  assert.equal(await cli("--disable-tenant", "1"), "Disabled tenant '1'.\n");
  assert.equal((await run.rest()).at(-1)!.error_code, "cancelled");
  await cli("--add-tenant", "b");
  assert.match(
    await cli("--list-tenants"),
    /^ID {3}Name {16}Status {6}Last used\n-{60}\n1 {4}a tenant with a \.\.\. disabled {4}[\d-]{10} \d\d:\d\d UTC\n2 {4}b {19}active {6}never\n$/,
  );
  assert.equal(
    await cli("--enable-tenant", "a tenant with a long name"),
    "Enabled tenant 'a tenant with a long name'.\n",
  );
  const rotated = tokenIn(await cli("--rotate-token", "1"));
  assert.deepEqual([
    (await server.as(tokenIn(added)).get("/v1/agents")).status,
    (await server.as(rotated).get("/v1/agents")).status,
  ], [401, 200]);

  await cli("--add-tenant", "b");
  assert.match((await world.run(["--disable-tenant", "b"])).stderr, /ids: 2, 3/);
  assert.deepEqual(await world.run(["--disable-tenant", "z"]), {
    code: 1,
    stdout: "",
    stderr: "No tenant matched 'z'.\n",
  });
  assert.match((await world.run(["--add-tenant"])).stderr, /^Usage: /);
});

Deno.test("processes that start together on a new home folder all succeed", async () => {
  await using world = new World();
  const results = await Promise.all(Array.from({ length: 6 }, (_, i) => world.run(["--add-tenant", `t${i}`])));
  assert.deepEqual(results.map(({ stdout }) => stdout.match(/#(\d)/)?.[1]).sort(), ["1", "2", "3", "4", "5", "6"]);
  assert.equal(Deno.statSync(`${world.home}/tenants.db`).mode! & 0o777, 0o600);
});

Deno.test("a new admin token is printed once and saved privately, and off a terminal the screen is not cleared", async () => {
  await using world = new World();
  const first = await serveBuilt(world, { ARBITER_ADMIN_TOKEN: "" });
  const { stdout, stderr } = await first.process.kill("SIGTERM");
  const token = Deno.readTextFileSync(`${world.home}/admin_token`).trim();
  assert.match(token, /^adm_[0-9a-f]{64}$/);
  assert.ok(stdout.includes(token) && !stderr.includes(token) && !stdout.includes("\x1b"));
  assert.match(stderr, /\[warn\] no_tenants/);
  const second = await serveBuilt(world, { ARBITER_ADMIN_TOKEN: "" });
  assert.equal((await second.as(token).get("/v1/admin/tenants")).status, 200);
  assert.ok(!second.process.stdout.includes(token));
});

Deno.test("a second server on the file, a busy port and a bad setting each exit 1 and say why", async () => {
  await using world = new World();
  await using elsewhere = new World();
  const { port } = new URL((await serveBuilt(world)).url);
  const failure = async (where: World, port: string, env = {}) => {
    const { code, stderr } = await where.run(["--api", "--port", port], { env });
    return `${code} ${stderr.trim().split("\n").at(-1)}`;
  };
  assert.match(await failure(world, "0"), /^1 ERR: another server is using/);
  assert.match(await failure(elsewhere, port), /^1 ERR: cannot listen on .*--port/);
  assert.match(
    await failure(elsewhere, "0", { ARBITER_TENANT_MAX_CONCURRENT: "ten" }),
    /^1 ERR: ARBITER_TENANT_MAX_CONCURRENT must/,
  );
  assert.throws(() => Deno.statSync(`${elsewhere.home}/admin_token`), "a token that was never shown must not be saved");
});

Deno.test("another program's database, a newer release's and a text file are refused untouched", async () => {
  await using world = new World();
  const path = `${world.home}/tenants.db`;
  const alter = (sql: string) => {
    using db = new DatabaseSync(path);
    db.exec(sql);
  };
  const refuses = async (cause: RegExp) => {
    const before = Deno.readFileSync(path);
    for (const args of [["--api", "--port", "0"], ["--add-tenant", "x"]]) {
      const { code, stderr } = await world.run(args);
      assert.equal(code, 1);
      assert.match(stderr, cause);
    }
    assert.deepEqual(Deno.readFileSync(path), before);
    Deno.removeSync(path);
  };
  alter("CREATE TABLE tenants (id INTEGER)");
  await refuses(/not an arbiter database/);
  world.put("tenants.db", "my notes, which are long enough to fill the header of a database file. ".repeat(3));
  await refuses(/not an arbiter database/);
  await world.run(["--add-tenant", "x"]);
  alter("PRAGMA user_version = 99");
  await refuses(/newer arbiter/);
});

Deno.test("SIGTERM ends each stream with a stored done, then exits 0", async () => {
  await using world = new World(hanging);
  const server = await serveBuilt(world, { ARBITER_LOG_FORMAT: "json" });
  const acme = await server.tenant();
  const run = await acme.begin();
  const exited = server.process.kill("SIGTERM");
  assert.equal((await run.rest()).at(-1)!.error_code, "cancelled");
  const { code, stderr } = await exited;
  assert.equal(code, 0);
  const logged = stderr.trim().split("\n").map((line) => JSON.parse(line).event);
  assert.deepEqual(logged.slice(-4), ["request_received", "draining", "request_completed", "stopped"]);
  assert.equal(
    (await (await serveBuilt(world)).as(acme.token).get(`/v1/requests/${run.id}`)).body.request.state,
    "canceled",
  );
});

Deno.test("after a crash, a run's replay goes on from what its client saw to an interrupted done", async () => {
  await using world = new World(replies("/agent writer draft\n", hanging()));
  const server = await serveBuilt(world);
  const acme = await server.tenant();
  const { id, seen, leave } = await acme.begin();
  await leave();
  await server.process.kill();
  const again = (await serveBuilt(world)).as(acme.token);
  const events = await again.events(`/v1/requests/${id}/events`);
  assert.deepEqual(events.slice(0, seen.length), seen);
  assert.deepEqual(named(events, "stream_end").map(({ stream_id }) => stream_id), [1, 0]);
  assert.deepEqual([events.at(-1)!.error_code, events.at(-1)!.input_tokens], ["interrupted", 20]);
  const { state, error_message } = (await again.get(`/v1/requests/${id}`)).body.request;
  assert.equal(state, "failed");
  assert.match(error_message, /restart/);
});

Deno.test("--verbose mirrors text, tools and files to standard error", async () => {
  await using world = new World(replies("Writing it.\n/write a.txt\nx\n/endwrite\n", "All done."));
  const server = await serveBuilt(world, {}, ["--verbose"]);
  await (await server.tenant()).run();
  await until(() => server.process.stderr.includes("done ok"));
  assert.match(server.process.stderr, /Writing it\.\n[^]*file a\.txt[^]*✓ \/write[^]*All done\.\n/);
});

Deno.test("a full disk fails writes and runs loudly, and corrupts nothing", async () => {
  await using world = new World(() => ({ chunks: Array(30).fill("x".repeat(100_000)), gapMs: 1 }));
  // A limit on file size makes writes fail as a full disk does, and needs no privilege.
  const limited = world.put(
    `${world.root}/limited`,
    `#!/bin/sh\ntrap '' XFSZ\nulimit -f 4000\nexec "${ARBITER}" "$@"\n`,
  );
  Deno.chmodSync(limited, 0o755);
  const token = tokenIn((await world.run(["--add-tenant", "acme"])).stdout);
  const child = new Deno.Command(limited, {
    args: ["--api", "--port", "0"],
    env: world.env,
    clearEnv: true,
    stdout: "piped",
    stderr: "null",
  }).spawn();
  try {
    const { value } = await child.stdout.pipeThrough(new TextDecoderStream()).getReader().read();
    const acme = new Client(value!.match(/http:\/\/\S+/)![0], token);
    await acme.post("/v1/conversations");
    const put = (path: string) => acme.post("/v1/conversations/1/artifacts", { path, content: "x".repeat(900_000) });
    assert.equal((await put("kept")).status, 201);
    assert.equal((await acme.run()).at(-1)!.error_code, "interrupted");
    const refused = await put("lost");
    assert.deepEqual([refused.status, refused.body.error], [500, "the server's storage is full or failing"]);
    assert.equal((await acme.get("/v1/artifacts")).body.count, 1);
  } finally {
    child.kill("SIGKILL");
    await child.status;
  }
  const acme = (await serveBuilt(world)).as(token);
  assert.equal((await acme.get("/v1/artifacts/1/raw")).text.length, 900_000);
  assert.equal((await acme.get("/v1/requests")).body.requests[0].state, "failed");
  using db = new DatabaseSync(`${world.home}/tenants.db`, { readOnly: true });
  assert.equal(db.prepare("PRAGMA integrity_check").get()!.integrity_check, "ok");
});
