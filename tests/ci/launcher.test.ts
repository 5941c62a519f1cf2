// The single executable has no launcher, so all that the launcher does must hold without it.
import assert from "node:assert/strict";
import { runtimeFlags } from "../../.ci/runtime_flags.ts";
import { ROOT } from "../support/project.ts";
import { World } from "../support/world.ts";

/** The arguments and the new variables that the launcher gives to the runtime. */
async function launch() {
  await using world = new World();
  const launcher = world.put(`${world.cwd}/arbiter`, Deno.readFileSync(`${ROOT}/.ci/launcher.sh`));
  Deno.chmodSync(world.put(`${world.cwd}/lib/deno`, '#!/bin/sh\necho "$@"\n/usr/bin/env\n'), 0o755);
  const { stdout } = new Deno.Command("/bin/sh", { args: [launcher], clearEnv: true }).outputSync();
  const [args, ...lines] = new TextDecoder().decode(stdout).trim().split("\n");
  const names = lines.map((line) => line.split("=")[0]);
  return { args: args.split(" "), variables: names.filter((name) => !/^(LAUNCHER_SAVED_.*|PWD|SHLVL|_)$/.test(name)) };
}

Deno.test("the single executable is compiled with the flags that the launcher passes", async () => {
  assert.deepEqual(runtimeFlags(), (await launch()).args.slice(1, -1));
  assert.throws(() => runtimeFlags('exec deno run $flags "$lib/main.js" "$@"'), /cannot read the flags/);
});

Deno.test("the launcher sets no variable that the single executable would miss", async () => {
  // A compiled program never looks for a newer Deno or for a package.json. Set any other in src/config/config.ts.
  assert.deepEqual((await launch()).variables.sort(), ["DENO_NO_PACKAGE_JSON", "DENO_NO_UPDATE_CHECK"]);
});

Deno.test("both builds turn on the unstable features that the source runs with", () => {
  const { unstable } = JSON.parse(Deno.readTextFileSync(`${ROOT}/deno.json`));
  assert.deepEqual(runtimeFlags().flatMap((flag) => flag.match(/^--unstable-(.+)/)?.[1] ?? []), unstable);
});
