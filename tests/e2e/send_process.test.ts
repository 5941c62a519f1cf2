// `--send` as a process among others: pipes that are slow, silent or closed, and signals.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { MB } from "../../src/base/text.ts";
import { readValue } from "../../src/config/files.ts";
import { replies } from "../support/model.ts";
import { testNeeding } from "../support/needs.ts";
import { isRunning } from "../support/turn.ts";
import { ARBITER, until, World } from "../support/world.ts";

const LONG = "é".repeat(MB);
const linuxTest = testNeeding("Linux", Deno.build.os === "linux");

/** Runs a line of sh that ends by becoming the program, which is `$0`. Its input and output are left to the test. */
function startWith(world: World, line: string) {
  const pipes = { stdin: "piped", stdout: "piped", stderr: "piped" } as const;
  const child = new Deno.Command("sh", {
    args: ["-c", line, ARBITER],
    cwd: world.cwd,
    env: world.env,
    clearEnv: true,
    ...pipes,
  }).spawn();
  let ended = false;
  const status = child.status.finally(() => ended = true);
  const run = { child, stderr: "", code: () => until(() => ended, "the exit").then(async () => (await status).code) };
  const reading = child.stderr.pipeThrough(new TextDecoderStream())
    .pipeTo(new WritableStream({ write: (text) => void (run.stderr += text) }));
  world.defer(() => ended || child.kill("SIGKILL"));
  return { ...run, stderr: () => run.stderr, finalStderr: () => reading.then(() => run.stderr) };
}

Deno.test("a slow reader gets every byte", async () => {
  await using world = new World(() => ({ chunks: [LONG] }));
  const { child, code } = startWith(world, '"$0" --no-stdin --send index hi | (sleep 1; cat)');
  assert.ok(await new Response(child.stdout).text() === `${LONG}\n`);
  assert.equal(await code(), 0);
});

Deno.test("a reader that leaves ends the run quietly", async () => {
  await using world = new World(replies({ chunks: [LONG] }, { chunks: Array(10_000).fill("word "), gapMs: 10 }));
  for (const flag of ["", "--stream-json"]) {
    const { child, code, finalStderr } = startWith(world, `exec "$0" ${flag} --no-stdin --send index hi`);
    const calls = world.model.calls.length;
    await until(() => world.model.calls.length > calls);
    await child.stdout.cancel();
    assert.deepEqual([await code(), await finalStderr()], [0, ""]);
  }
});

linuxTest("a full disk under standard output is a failure", async () => {
  await using world = new World();
  const { code, finalStderr } = startWith(world, 'exec "$0" --no-stdin --send index hi >/dev/full');
  assert.deepEqual([await code(), await finalStderr()], [
    1,
    "ERR: cannot write to standard output: no space left on device\n",
  ]);
});

Deno.test("a signal stops the run and its commands, and the finished rounds are saved", async () => {
  await Promise.all((["SIGINT", "SIGTERM"] as const).map(async (signal) => {
    await using world = new World(() => "/exec sleep 600 & echo $! >pid; wait");
    const running = world.start(["--json", "--continue", "job", "--send", "index", "hi"]);
    const pid = Number(await until(() => readValue(`${world.cwd}/pid`)));
    const { code, stdout, stderr } = await running.kill(signal);
    assert.deepEqual([code, JSON.parse(stdout).error_code, stderr], [1, "cancelled", `ERR: stopped by ${signal}\n`]);
    await until(() => !isRunning(pid));
    assert.match(Deno.readTextFileSync(`${world.home}/histories/job.json`), /sleep 600/);
  }));
});

Deno.test("a background command does not outlive a successful run", async () => {
  await using world = new World(replies("/exec sleep 600 & echo $! >pid", "done"));
  assert.equal((await world.run(["--send", "index", "hi"])).code, 0);
  await until(() => !isRunning(Number(readValue(`${world.cwd}/pid`))));
});

Deno.test("a signal ends a run whose output nobody reads, during the turn or after it", async () => {
  await Promise.all((["--stream-json", ""] as const).map(async (flag) => {
    await using world = new World(() => ({ chunks: [LONG], ending: flag ? "hang" : undefined }));
    const { child, code } = startWith(world, `exec "$0" ${flag} --no-stdin --send index hi`);
    const reader = child.stdout.getReader();
    while (!(await reader.read()).value!.includes(0xc3));
    child.kill("SIGTERM");
    assert.notEqual(await code(), 0);
  }));
});

linuxTest("a run under nohup outlives a hang-up", async () => {
  await using world = new World(replies("/exec kill -HUP $PPID; sleep 0.2", "still here"));
  const { child, code } = startWith(world, 'exec nohup "$0" --no-stdin --send index hi');
  assert.deepEqual([await new Response(child.stdout).text(), await code()], ["still here\n", 0]);
});

Deno.test("silent input holds nothing up: a pipe yields to a signal or the timeout, and a socket is ignored", async () => {
  await using world = new World();
  const pipeIsNamedAndYieldsToASignal = async () => {
    const { child, code, stderr, finalStderr } = startWith(world, 'mkfifo in; exec "$0" --send index hi <>in');
    await until(stderr);
    child.kill("SIGINT");
    assert.equal(await code(), 1);
    assert.match(await finalStderr(), /^WARN: waiting for standard input.*--no-stdin.*\nERR: stopped by SIGINT\n$/);
  };
  const pipeYieldsToTheTimeout = async () => {
    const { code, finalStderr } = startWith(world, 'mkfifo late; exec "$0" --timeout 0.5 --send index hi <>late');
    assert.deepEqual([await code(), await finalStderr()], [1, "ERR: timed out after 0.5 s; raise --timeout\n"]);
  };
  const socketIsIgnored = async () => {
    const child = spawn("sh", ["-c", 'exec "$0" --send index hi <&3', ARBITER], {
      cwd: world.cwd,
      env: world.env,
      stdio: ["ignore", "ignore", "ignore", "pipe"], // A pipe past the first three is a socket.
    });
    world.defer(() => child.kill("SIGKILL"));
    assert.deepEqual(await once(child, "exit", { signal: AbortSignal.timeout(30_000) }), [0, null]);
  };
  await Promise.all([pipeIsNamedAndYieldsToASignal(), pipeYieldsToTheTimeout(), socketIsIgnored()]);
});
