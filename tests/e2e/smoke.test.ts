// What a release must pass. ARBITER names the program, and is the portable build unless set.
import assert from "node:assert/strict";
import { VERSION } from "../../src/base/version.ts";
import { serveBuilt } from "../support/api.ts";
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
