// What a release must pass. ARBITER names the program, and is the portable build unless set.
import assert from "node:assert/strict";
import { VERSION } from "../../src/base/version.ts";
import { serveBuilt } from "../support/api.ts";
import { sandboxTest } from "../support/sandbox.ts";
import { obedient } from "../support/turn.ts";
import { World } from "../support/world.ts";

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
