import assert from "node:assert/strict";
import { Output } from "../../src/base/output.ts";
import { init } from "../../src/cli/init.ts";
import { loadLocalAgents } from "../../src/local/setup.ts";
import { World } from "../support/world.ts";

Deno.test("--init does not put a starter over an agent that is written in another format", async () => {
  await using world = new World();
  world.put("agents/writer.md", "Write limericks.\n");
  world.put("agents/reviewer.yaml", "goal: my own review\n");
  const config = await world.config();
  init(config, false, new Output({ write: (bytes) => Promise.resolve(bytes.length), isTerminal: () => false }));

  const catalog = await loadLocalAgents(config);
  assert.equal(catalog.get("writer").prompt, "Write limericks.");
  assert.equal(catalog.get("reviewer").goal, "my own review");
  assert.equal(catalog.origins.get("planner")?.path, `${world.home}/agents/planner.json`);
  assert.deepEqual([...catalog.unloaded], []);
});
