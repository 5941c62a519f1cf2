// Sandbox tests run on the engine that DOCKER_HOST names, and on no other: see .ci/docker.
import assert from "node:assert/strict";
import { Processes } from "../../src/integrations/shell/processes.ts";
import { Sandbox } from "../../src/integrations/sandbox/sandbox.ts";
import { succeeds, testNeeding } from "./needs.ts";
import type { World } from "./world.ts";

export const IMAGE = "arbiter-test:busybox";
const DOCKER_HOST = Deno.env.get("DOCKER_HOST") ?? "";

/** What turns the sandbox on. */
export const SANDBOX_ENV = { DOCKER_HOST, ARBITER_SANDBOX_IMAGE: IMAGE };

export const dockerTest = testNeeding(
  'Docker: eval "$(.ci/docker start)"',
  !!DOCKER_HOST && succeeds("docker", "image", "inspect", IMAGE),
);

export async function docker(...args: string[]) {
  const { success, stdout, stderr } = await new Deno.Command("docker", { args }).output();
  assert.ok(success, new TextDecoder().decode(stderr));
  return new TextDecoder().decode(stdout).trim();
}

/** The ids of the containers, running or not, that have one of these tenants' workspaces. */
export async function containersOf(world: World, ...tenantIds: number[]) {
  const filters = tenantIds.map((id) => `--filter=volume=${world.home}/workspaces/t${id}`);
  return (await docker("ps", "--all", "--quiet", ...filters)).split("\n").filter(Boolean);
}

/** Opens a sandbox in this process, for as long as the world lasts. `sandbox` is undefined if that failed. */
export async function tryOpenSandbox(world: World, env: Record<string, string>) {
  const config = await world.config(env);
  const events: string[] = [];
  const logged: string[] = [];
  const write = (event: string, fields = {}) => void logged.push([event, ...Object.values(fields)].join(" "));
  const log = { info: write, warn: write, error: write };
  const processes = new Processes(config.secrets);
  const sandbox = await Sandbox.open(config, processes, log, (event) => events.push(event));
  world.defer(() => sandbox?.close());
  return { sandbox, processes, events, logged };
}

/** A working sandbox, with shorthands for tenant 1. */
export async function openSandbox(world: World, env: Record<string, string> = {}) {
  const { sandbox, ...rest } = await tryOpenSandbox(world, { ...SANDBOX_ENV, ...env });
  assert.ok(sandbox, rest.logged.join("\n"));
  const workspace = sandbox.workspace(1);
  const never = new AbortController().signal;
  return {
    ...rest,
    sandbox,
    folder: `${world.home}/workspaces/t1`,
    run: (command: string, signal = never) => workspace.shell.run(command, signal),
    sh: async (command: string, tenantId = 1) => (await sandbox.workspace(tenantId).shell.run(command, never)).output,
    write: (path: string, content: string) => workspace.write(path, new TextEncoder().encode(content), never),
    list: (limit = 200) => workspace.list({ folder: "", skipped: [], limit }, never),
    async read(path: string, maxBytes = 1 << 24) {
      const bytes = await workspace.read(path, maxBytes, never);
      return bytes && new TextDecoder().decode(bytes);
    },
  };
}
