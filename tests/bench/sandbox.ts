// What the local sandbox adds to one command, and to start-up, taking turns with the plain shell.
import { Processes } from "../../src/integrations/shell/processes.ts";
import { hostShell } from "../../src/integrations/shell/shell.ts";
import { LocalSandbox } from "../../src/local/sandbox/sandbox.ts";
import { World } from "../support/world.ts";
import { median, print, timed } from "./measure.ts";

await using world = new World();
for (const name of [".ssh/id", ".aws/credentials", ".netrc"]) world.put(`${world.env.HOME}/${name}`, "x");
for (let i = 0; i < 500; i++) world.put(`${world.cwd}/src/${i}/file`, "x");
const config = await world.config();
const processes = new Processes(config.secrets);

let sandbox;
print("sandbox.start_ms", await timed(async () => sandbox = await LocalSandbox.open(config, "workspace", false)), "ms");
world.defer(() => sandbox.close());
const shells = [{}, { wrap: (argv) => sandbox.wrap(argv) }].map((options) =>
  hostShell(processes, world.cwd, 10, options)
);
const times: number[][] = [[], []];
for (let i = 0; i < 2 * 101; i++) {
  times[i % 2].push(
    await timed(async () => {
      const { output } = await shells[i % 2].run("echo ran", new AbortController().signal);
      if (output.trim() !== "ran") throw new Error(output);
    }),
  );
}
print("sandbox.added_ms_per_command", median(times[1]) - median(times[0]), "ms");
