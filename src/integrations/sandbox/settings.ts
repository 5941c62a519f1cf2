import { UserError } from "../../base/errors.ts";
import { MB } from "../../base/text.ts";
import type { Env } from "../../config/env.ts";

/** The `ARBITER_SANDBOX_*` variables. A limit of 0 is no limit. */
export interface Settings {
  runtime: string;
  image: string;
  network: string;
  memoryMb: number;
  cpus: number;
  pids: number;
  execSeconds: number;
  quotaBytes: number;
  idleSeconds: number;
}

/** Where a container sees its tenant's folder. */
export const MOUNT_POINT = "/workspace";

/** `undefined` if no sandbox is asked for. */
export function readSettings(env: Env): Settings | undefined {
  if (env.all.ARBITER_SANDBOX_IMAGE === undefined) return undefined;
  const image = env.text("ARBITER_SANDBOX_IMAGE");
  if (!image) throw new UserError("ARBITER_SANDBOX_IMAGE is empty; set it to the name of an image");
  const whole = true;
  return {
    runtime: env.choice("ARBITER_SANDBOX_RUNTIME", ["docker"]),
    image,
    network: env.text("ARBITER_SANDBOX_NETWORK") ?? "none",
    memoryMb: env.number("ARBITER_SANDBOX_MEMORY_MB", 512, { whole }),
    cpus: env.number("ARBITER_SANDBOX_CPUS", 1),
    pids: env.number("ARBITER_SANDBOX_PIDS_LIMIT", 256, { whole }),
    execSeconds: env.number("ARBITER_SANDBOX_EXEC_TIMEOUT", 30),
    quotaBytes: env.number("ARBITER_SANDBOX_WORKSPACE_MAX_BYTES", 1024 * MB, { whole }),
    idleSeconds: env.number("ARBITER_SANDBOX_IDLE_SECONDS", 1800),
  };
}

/** The options of `docker run` that confine a container to `folder`. */
export function confinement({ network, memoryMb, cpus, pids }: Settings, folder: string): string[] {
  return [
    `--network=${network}`,
    // Without a swap limit, Docker allows as much again in swap.
    ...memoryMb ? [`--memory=${memoryMb}m`, `--memory-swap=${memoryMb}m`] : [],
    ...cpus ? [`--cpus=${cpus}`] : [],
    ...pids ? [`--pids-limit=${pids}`] : [],
    ...Deno.build.os === "linux" ? [`--user=${Deno.uid()}:${Deno.gid()}`] : [],
    // The value is one line of CSV.
    `--mount=type=bind,"source=${folder.replaceAll('"', '""')}",target=${MOUNT_POINT}`,
    `--workdir=${MOUNT_POINT}`,
    "--read-only",
    "--tmpfs=/tmp:rw,exec,nosuid,nodev,size=64m,mode=1777",
    "--env=HOME=/tmp",
    "--init",
    "--cap-drop=ALL",
    "--security-opt=no-new-privileges",
    // Logs and core dumps would be ways to write to the host's disk.
    "--log-driver=none",
    "--ulimit=core=0",
    "--no-healthcheck",
    "--entrypoint=",
    "--pull=never",
  ];
}
