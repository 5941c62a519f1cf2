// The server's manual, followed as it is written.
import assert from "node:assert/strict";
import { parentOf } from "../../src/base/paths.ts";
import { fromUtf8 } from "../../src/base/text.ts";
import { serveBuilt } from "../support/api.ts";
import { replies } from "../support/model.ts";
import { succeeds, testNeeding } from "../support/needs.ts";
import { ARBITER, World } from "../support/world.ts";

function blocksOf(page: string, language: string) {
  const text = Deno.readTextFileSync(new URL(`../../docs/${page}`, import.meta.url));
  return [...text.matchAll(/^```(\w+)\n([^]*?)^```/gm)].filter(([, given]) => given === language).map((m) => m[2]);
}

function freePort() {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

/** Runs commands as a user would, and returns what they print. */
async function typeIn(world: World, commands: string) {
  const { success, stdout, stderr } = await new Deno.Command("bash", {
    args: ["-e", "-o", "pipefail", "-c", commands],
    cwd: world.cwd,
    env: { ...world.env, PATH: `${parentOf(ARBITER)}:${world.env.PATH}` },
    clearEnv: true,
    signal: AbortSignal.timeout(120_000),
  }).output();
  assert.ok(success, fromUtf8(stderr));
  return fromUtf8(stdout);
}

const curlTest = testNeeding("curl and jq", succeeds("curl", "--version") && succeeds("jq", "--version"));
const systemdTest = testNeeding("systemd-analyze", succeeds("systemd-analyze", "--version"));

curlTest("the first session in server.md works as typed", async () => {
  await using world = new World(({ n }) => `reply ${n}`);
  const port = freePort();
  const typed = blocksOf("api/index.md", "sh").join("").replace("--api", `--api --port ${port}`).replace(
    ":8080",
    `:${port}`,
  );
  const shown = await typeIn(world, `trap 'kill $! 2>/dev/null || :' EXIT\n${typed}wait $!`);
  const numbers = [...shown.matchAll(/^event: done\ndata: .*"content":"reply (\d)"/gm)].map(([, n]) => Number(n));
  assert.deepEqual(numbers, [0, 1, 2, 3, 4, 4, 4]);
  assert.match(world.model.calls[3].all, /one haiku[^]*Lisbon[^]*Where am I going/);
  assert.match(shown, /^user: Where am I going\?\nassistant: reply 3$/m);
  assert.match(shown, /Disabled tenant 'acme'.\n{"error":"invalid or disabled token"}/);
});

Deno.test("the backup and the restore in operations.md work as typed", async () => {
  await using world = new World(replies("/mem write before\n", "done", "/mem write after\n", "done"));
  const [backUp, restore] = blocksOf("concepts/operations.md", "sh").filter((block) => block.includes("~/backups"));
  const server = await serveBuilt(world);
  const acme = await server.tenant();
  await acme.run();
  await typeIn(world, backUp);
  await acme.run();
  // Killed, so that a write-ahead log is left, which must not be applied to the restored file.
  await server.process.kill();
  assert.match(await typeIn(world, restore), /acme +active/);
  const restored = (await serveBuilt(world)).as(acme.token);
  assert.equal((await restored.get("/v1/requests")).body.requests.length, 1);
  assert.deepEqual((await restored.get("/v1/memory/index")).text.match(/before|after/g), ["before"]);
});

systemdTest("systemd accepts the unit in operations.md", async () => {
  await using world = new World();
  const [unit] = blocksOf("concepts/operations.md", "ini");
  const path = world.put(`${world.cwd}/arbiter.service`, unit.replace("/usr/local/bin/arbiter", `"${ARBITER}"`));
  Deno.chmodSync(path, 0o644);
  const { success, stderr } = await new Deno.Command("systemd-analyze", { args: ["verify", path] }).output();
  assert.ok(success, fromUtf8(stderr));
  // An unknown key or a bad value is only a warning.
  assert.doesNotMatch(fromUtf8(stderr), /arbiter\.service/);
});
