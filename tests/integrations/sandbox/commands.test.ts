import assert from "node:assert/strict";
import { statOrMissing } from "../../../src/config/files.ts";
import { containersOf, docker, dockerTest, openSandbox } from "../../support/docker.ts";
import { until, World } from "../../support/world.ts";

const appears = (path: string) => until(() => statOrMissing(path), path);

dockerTest("a command gives its merged output and status, with no input and no terminal", async () => {
  await using world = new World();
  const { run, sh, events } = await openSandbox(world);
  assert.deepEqual(await run("pwd; echo oops >&2; cat; echo 'é \"$x\"'; exit 125"), {
    output: '/workspace\noops\né "$x"\n',
    exitCode: 125,
  });
  assert.deepEqual(events, ["container_started", "exec"]);
  assert.match(await sh("echo x >/dev/tty"), /No such device/);
  assert.match(await sh("--help"), /not found/);
  assert.match(await sh("seq 900000"), /^1\n2\n[^]*truncated[^]*\n900000\n$/);
  await assert.rejects(run("echo \0"), /NUL/);
  await assert.rejects(run("x".repeat(200_000)), /over 120 KiB/);
});

dockerTest("a container is confined, and sees no secret and no other tenant's files", async () => {
  await using world = new World();
  const { sh } = await openSandbox(world, { ARBITER_SANDBOX_MEMORY_MB: "64", ARBITER_SANDBOX_CPUS: "0.5" });
  const inside = await sh("touch mine /x; id -u; ls /sys/class/net; df -m /tmp; cat /proc/self/status /proc/*/environ");
  assert.match(inside, new RegExp(`/x: Read-only file system\n${Deno.uid()}\n`));
  assert.match(inside, /tmpfs +64 [^]*CapBnd:\t0+\n[^]*NoNewPrivs:\t1/);
  assert.doesNotMatch(inside, /eth0|test-openai-key|DOCKER_HOST/);
  assert.equal(await sh("ls -A", 2), "");

  const [{ HostConfig: caps, Mounts }] = JSON.parse(await docker("inspect", ...await containersOf(world, 1)));
  assert.deepEqual(
    [caps.NetworkMode, caps.Memory, caps.NanoCpus, caps.PidsLimit, caps.Init, Mounts.length],
    ["none", 64 << 20, 5e8, 256, true, 1],
  );
  assert.equal(Deno.statSync(`${world.home}/workspaces/t1`).mode! & 0o777, 0o700);
});

dockerTest("a timeout ends endless output, and keeps what was printed", async () => {
  await using world = new World();
  const { run, events } = await openSandbox(world, { ARBITER_SANDBOX_EXEC_TIMEOUT: "2" });
  const { output, timedOutAfter } = await run("echo first; yes");
  assert.equal(timedOutAfter, 2);
  assert.match(output, /^first\ny\n/);
  assert.ok(output.length < 5_000_000);
  assert.deepEqual(events, ["container_started", "exec", "exec_timeout"]);
});

dockerTest("a cancel kills all of that command's processes, and no others", async () => {
  await using world = new World();
  const { run, sh, folder, events } = await openSandbox(world, { ARBITER_SANDBOX_EXEC_TIMEOUT: "0" });
  assert.equal(await sh("sleep 1001 & echo left"), "left\n");
  const neighbour = sh("until [ -e finish ]; do sleep 0.1; done; echo survived");
  const cancel = new AbortController();
  const orphans = "(setsid sleep 701 &); (env -i sleep 702 &); env -i setsid sleep 703 &";
  const cancelled = run(`trap '' TERM; ${orphans} touch ready; sleep 704`, cancel.signal);
  await appears(`${folder}/ready`);
  cancel.abort(new Error("cancelled"));
  await assert.rejects(cancelled, /cancelled/);

  const processes = await sh("ps; touch finish");
  assert.match(processes, /sleep 1001/);
  assert.doesNotMatch(processes, /sleep 70/);
  assert.equal(await neighbour, "survived\n");
  assert.deepEqual(events.filter((event) => event !== "exec"), ["container_started"]);
});

dockerTest("a command that has used up the processes is still killed, while other work goes on", async () => {
  await using world = new World();
  const limits = { ARBITER_SANDBOX_PIDS_LIMIT: "32", ARBITER_SANDBOX_EXEC_TIMEOUT: "0" };
  const { run, sh, read, folder, events } = await openSandbox(world, limits);
  const cancel = new AbortController();
  const flood = run("(while :; do sleep 705 & done); echo full >state; exec sleep 705", cancel.signal);
  await appears(`${folder}/state`);
  assert.equal(await sh("echo fine", 2), "fine\n");
  assert.equal(await read("state"), "full\n");
  await assert.rejects(run("true"), /no room for another process/);
  cancel.abort(new Error("cancelled"));
  await assert.rejects(flood, /cancelled/);
  assert.doesNotMatch(await sh("ps"), /sleep 705/);
  assert.ok(!events.includes("container_rebuilt"));
});

dockerTest("a command that disables its watchdog loses the whole container", async () => {
  await using world = new World();
  const { run, sh, folder, events } = await openSandbox(world);
  const cancel = new AbortController();
  const stubborn = run("kill -STOP -1; touch ready; sleep 706", cancel.signal);
  await appears(`${folder}/ready`);
  cancel.abort(new Error("cancelled"));
  await assert.rejects(stubborn, /cancelled/);
  assert.deepEqual(await containersOf(world, 1), []);
  assert.equal(await sh("ls"), "ready\n");
  assert.equal(events.filter((event) => event === "container_rebuilt").length, 1);
});
