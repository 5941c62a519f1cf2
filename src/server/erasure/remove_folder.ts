import { fromUtf8, oneLine } from "../../base/text.ts";
import { statOrMissing } from "../../config/files.ts";

function run(program: string, ...args: string[]): Promise<Deno.CommandOutput> {
  const env = { PATH: "/usr/bin:/bin:/run/current-system/sw/bin" };
  return new Deno.Command(program, { args, clearEnv: true, env, stdout: "null" }).output();
}

/**
 * Removes a folder, given by its absolute path, that a stranger's code has filled. The system's tools follow no link
 * in it and cope with any depth.
 */
export async function removeFolder(path: string): Promise<void> {
  if (!statOrMissing(path) || (await run("rm", "-rf", path)).success) return;
  await run("chmod", "-R", "u+rwX", path);
  const { success, stderr } = await run("rm", "-rf", path);
  if (!success) throw new Error(`cannot remove ${path}: ${oneLine(fromUtf8(stderr.subarray(0, 500)))}`);
}
