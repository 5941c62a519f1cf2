import assert from "node:assert/strict";
import { readValue } from "../../src/config/files.ts";
import { Processes } from "../../src/integrations/shell/processes.ts";
import { hostShell, MAX_OUTPUT_BYTES } from "../../src/integrations/shell/shell.ts";
import { isRunning } from "../support/turn.ts";
import { until, World } from "../support/world.ts";

async function shellIn(world: World, timeoutSeconds = 0) {
  const processes = new Processes((await world.config()).secrets);
  world.defer(() => processes.killAll());
  const shell = hostShell(processes, world.cwd, timeoutSeconds);
  return { processes, run: (command: string, signal = new AbortController().signal) => shell.run(command, signal) };
}

Deno.test("a command runs in the working folder, with no input and no terminal", async () => {
  await using world = new World();
  const { run } = await shellIn(world);
  assert.deepEqual(await run("cat; pwd"), { output: `${world.cwd}\n`, exitCode: 0 });
  assert.notEqual((await run("read answer </dev/tty")).exitCode, 0);
  assert.match((await run("if")).output, /syntax error/i);
});

Deno.test("a command ends with its shell, and its background child with the process", async () => {
  await using world = new World();
  const { run, processes } = await shellIn(world);
  const pid = Number((await run("sleep 600 & echo $!")).output);
  assert.ok(isRunning(pid));
  processes.killAll();
  await until(() => !isRunning(pid));
});

Deno.test("a flood of output keeps its head and tail", async () => {
  await using world = new World();
  const { output } = await (await shellIn(world)).run("echo first; yes | head -c 5000000; echo last");
  assert.match(output, /^first\n[^]*truncated[^]*last\n$/);
  assert.ok(output.length < 1.1 * MAX_OUTPUT_BYTES);
});

Deno.test("the time limit ends an endless command", async () => {
  await using world = new World();
  assert.equal((await (await shellIn(world, 0.1)).run("yes")).timedOutAfter, 0.1);
});

Deno.test("a cancel kills the whole process group", async () => {
  await using world = new World();
  const abort = new AbortController();
  const running = (await shellIn(world)).run("trap '' TERM; sleep 600 & echo $! >pid; wait", abort.signal);
  const pid = Number(await until(() => readValue(`${world.cwd}/pid`)));
  abort.abort(new Error("stop"));
  await assert.rejects(running, /stop/);
  await until(() => !isRunning(pid));
});
