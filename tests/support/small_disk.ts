import { succeeds, testNeeding } from "./needs.ts";
import { until, type World } from "./world.ts";

const UNSHARE = ["--map-root-user", "--mount"];

export const smallDiskTest = testNeeding(
  "user namespaces",
  succeeds("unshare", ...UNSHARE, "mount", "-t", "tmpfs", "tmpfs", "/tmp"),
);

/** Puts the built program's home on a file system of this many MiB. It needs no privileges. */
export async function smallDisk(world: World, megabytes: number) {
  const folder = `${world.root}/disk`;
  Deno.mkdirSync(folder);
  const script = `mount -t tmpfs -o size=${megabytes}m tmpfs "$0" && touch "$0/mounted" && exec cat`;
  const holder = new Deno.Command("unshare", { args: [...UNSHARE, "sh", "-c", script, folder], stdin: "piped" })
    .spawn();
  world.defer(() => holder.stdin.close().then(() => holder.status));
  // The mount is private to that process, and is reached through its view of the root.
  const inside = `/proc/${holder.pid}/root${folder}`;
  await until(() => Deno.stat(`${inside}/mounted`).catch(() => false), "the mount");
  world.through = ["nsenter", "--target", `${holder.pid}`, "--user", "--mount", "--preserve-credentials"];
  Object.assign(world.env, { HOME: folder, ARBITER_MODEL: "ollama/index" });
  return {
    inside,
    /** Takes all the room that is left, as another program might. */
    fill: () => new Deno.Command("dd", { args: ["if=/dev/zero", `of=${inside}/filler`, "bs=4k"] }).output(),
    free: () => Deno.remove(`${inside}/filler`),
  };
}
