import assert from "node:assert/strict";
import { statOrMissing } from "../../../src/config/files.ts";
import { confinement, readSettings } from "../../../src/integrations/sandbox/settings.ts";
import { Env } from "../../../src/config/env.ts";
import { containersOf, docker, dockerTest, openSandbox, SANDBOX_ENV, tryOpenSandbox } from "../../support/docker.ts";
import { until, World } from "../../support/world.ts";

dockerTest("parallel first commands start one container, and closing removes it but not the files", async () => {
  await using world = new World();
  const { sandbox, sh, folder, events } = await openSandbox(world);
  assert.equal(sandbox.running, 0);
  const hosts = await Promise.all([1, 2, 3, 4].map((n) => sh(`touch ${n}; hostname`)));
  assert.equal(new Set(hosts).size, 1);
  assert.deepEqual([sandbox.running, events.filter((event) => event !== "exec")], [1, ["container_started"]]);

  const starting = assert.rejects(sh("sleep 700", 2));
  await sandbox.close();
  await starting;
  assert.deepEqual([sandbox.running, await containersOf(world, 1, 2)], [0, []]);
  assert.equal([...Deno.readDirSync(folder)].length, 4);
  await assert.rejects(sh("true"), /shutting down/);
});

dockerTest("a container that is dead, removed or full is rebuilt, and the command runs once", async () => {
  await using world = new World();
  const { sh, events } = await openSandbox(world, { ARBITER_SANDBOX_PIDS_LIMIT: "32" });
  await sh("true");
  const mishaps = [
    () => sh("chmod 0 /workspace").then(async () => docker("kill", ...await containersOf(world, 1))),
    async () => docker("rm", "--force", ...await containersOf(world, 1)),
    async () => {
      await sh("exec >/dev/null 2>&1; while :; do sleep 700 & done");
      // The flood's shells have left a few places free, which are now and then enough for a command.
      await docker("update", "--pids-limit=16", ...await containersOf(world, 1));
    },
  ];
  for (const [index, mishap] of mishaps.entries()) {
    await mishap();
    assert.equal(await sh("echo x >>runs; wc -l <runs"), `${index + 1}\n`);
    assert.equal(events.filter((event) => event === "container_rebuilt").length, index + 1);
  }
  assert.equal((await containersOf(world, 1)).length, 1);
});

dockerTest("after a crash its commands die and its container is adopted, unless the settings changed", async () => {
  await using world = new World();
  const crashed = await openSandbox(world);
  const interrupted = crashed.sh("echo kept >/tmp/state; touch ready; sleep 707");
  await until(() => statOrMissing(`${crashed.folder}/ready`));
  crashed.processes.killAll();
  await interrupted;

  const next = await openSandbox(world);
  assert.equal(next.sandbox.running, 1);
  assert.equal(await next.sh("cat /tmp/state"), "kept\n");
  await until(async () => !(await next.sh("ps")).includes("sleep 707"), "the command to die");
  assert.ok(!next.events.includes("container_started"));

  await using elsewhere = new World();
  assert.equal(await (await openSandbox(elsewhere)).sh("ls /tmp"), "");

  const stricter = await openSandbox(world, { ARBITER_SANDBOX_MEMORY_MB: "100" });
  assert.equal(await stricter.sh("ls /tmp"), "");
  assert.equal(await (await openSandbox(world, { ARBITER_SANDBOX_MEMORY_MB: "100" })).sh("ls"), "ready\n");
});

dockerTest("servers that share a home folder share a tenant's container", async () => {
  await using world = new World();
  const servers = await Promise.all([openSandbox(world), openSandbox(world)]);
  const [first, second] = await Promise.all(servers.map(({ sh }) => sh("hostname")));
  assert.equal(first, second);
});

dockerTest("an idle container is reaped, but never during a command", async () => {
  await using world = new World();
  const { sandbox, sh, events } = await openSandbox(world, { ARBITER_SANDBOX_IDLE_SECONDS: "0.2" });
  assert.equal(await sh("sleep 1; echo done | tee file"), "done\n");
  await until(() => events.includes("container_reaped"));
  assert.deepEqual([sandbox.running, await containersOf(world, 1)], [0, []]);
  assert.equal(await sh("cat file"), "done\n");
});

dockerTest("the home folder may have commas, quotes and colons in its path", async () => {
  await using world = new World();
  const HOME = `${world.root}/a, "b": c`;
  await (await openSandbox(world, { HOME })).sh("echo here >file");
  assert.equal(Deno.readTextFileSync(`${HOME}/.arbiter/workspaces/t1/file`), "here\n");
});

dockerTest("an unusable sandbox stays off, and the log says why", async () => {
  await using world = new World();
  world.put(`${world.root}/blocked/.arbiter/workspaces`, "a file");
  const faults: [Record<string, string>, RegExp][] = [
    [{ ARBITER_SANDBOX_IMAGE: " " }, /ARBITER_SANDBOX_IMAGE is empty/],
    [{ ARBITER_SANDBOX_IMAGE: "arbiter-test:absent" }, /run: docker pull arbiter-test:absent/],
    [{ ARBITER_SANDBOX_RUNTIME: "sh" }, /ARBITER_SANDBOX_RUNTIME must be docker/],
    [{ ARBITER_SANDBOX_MEMORY_MB: "1g" }, /ARBITER_SANDBOX_MEMORY_MB must be a whole number/],
    [{ ARBITER_SANDBOX_NETWORK: "absent" }, /trial container.*network absent not found/],
    [{ DOCKER_HOST: `unix://${world.root}/absent.sock` }, /connect.*absent\.sock/],
    [{ PATH: world.cwd }, /cannot run docker: it is not on the PATH/],
    [{ HOME: `${world.root}/blocked` }, /cannot create .*workspaces/],
  ];
  for (const [env, reason] of faults) {
    const { sandbox, logged } = await tryOpenSandbox(world, { ...SANDBOX_ENV, ...env });
    assert.equal(sandbox, undefined);
    assert.match(logged.join("\n"), new RegExp(`^sandbox_disabled .*${reason.source}`));
  }
  assert.deepEqual([...Deno.readDirSync(`${world.home}/workspaces`)], []);
});

dockerTest("a fault of the host is logged, and the tenant learns none of its paths", async () => {
  await using world = new World();
  const { sh, logged } = await openSandbox(world);
  world.put("workspaces/t1", "a file");
  await assert.rejects(sh("true"), { message: "the sandbox is unavailable; the server's log has the reason" });
  assert.match(logged.at(-1)!, /^sandbox_failed 1 .*workspaces\/t1/);
});

Deno.test("with no image there is no sandbox, and nothing is logged", async () => {
  await using world = new World();
  const { sandbox, logged } = await tryOpenSandbox(world, {});
  assert.deepEqual([sandbox, logged], [undefined, []]);
});

Deno.test("a cap of 0 is left out", () => {
  const caps = (env: Record<string, string>) =>
    confinement(readSettings(new Env({ ARBITER_SANDBOX_IMAGE: "image", ...env }))!, "/folder")
      .filter((option) => /^--(memory|cpus|pids)/.test(option));
  assert.deepEqual(caps({}), ["--memory=512m", "--memory-swap=512m", "--cpus=1", "--pids-limit=256"]);
  assert.deepEqual(
    caps({ ARBITER_SANDBOX_MEMORY_MB: "0", ARBITER_SANDBOX_CPUS: "0", ARBITER_SANDBOX_PIDS_LIMIT: "0" }),
    [],
  );
});
