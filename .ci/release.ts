// What compile.ts and package.ts share: the command line, the build, and the checksums that install.sh reads.
import { parseArgs } from "node:util";
import { messageOf } from "../src/base/errors.ts";
import { parentOf, resolvePath } from "../src/base/paths.ts";

const ROOT = parentOf(import.meta.dirname!);

export async function run(command: string, ...args: string[]): Promise<void> {
  const { success } = await new Deno.Command(command, { args, stdin: "null" }).spawn().status;
  if (!success) throw new Error(`${command} ${args[0]} failed`);
}

async function writeChecksums(folder: string): Promise<void> {
  const names = [...Deno.readDirSync(folder)].map(({ name }) => name).filter((name) => name.startsWith("arbiter-"));
  let lines = "";
  for (const name of names.sort()) {
    const digest = await crypto.subtle.digest("SHA-256", await Deno.readFile(`${folder}/${name}`));
    lines += `${new Uint8Array(digest).toHex()}  ${name}\n`;
  }
  await Deno.writeTextFile(`${folder}/SHA256SUMS`, lines);
}

/**
 * Adds one file to the release folder (`--out`), or exits with the reason. `make` writes it from a fresh portable
 * build. It gets its name only once it is whole, so that no checksum vouches for a failed attempt.
 */
export async function release(
  targets: string[],
  suffix: string,
  make: (dist: string, file: string, target: string) => Promise<void>,
): Promise<void> {
  try {
    const { values, positionals } = parseArgs({ options: { out: { type: "string" } }, allowPositionals: true });
    const [target = Deno.build.target] = positionals;
    if (!targets.includes(target)) throw new Error(`the target must be ${targets.join(" or ")}, not ${target}`);
    const folder = resolvePath(Deno.cwd(), values.out ?? `${ROOT}/release`);
    const name = `arbiter-${target}${suffix}`;
    await Deno.mkdir(folder, { recursive: true });
    const work = await Deno.makeTempDir({ dir: folder, prefix: ".work-" });
    try {
      await run(Deno.execPath(), "run", "-A", `${ROOT}/.ci/build.ts`, `${work}/arbiter`);
      await make(`${work}/arbiter`, `${work}/${name}`, target);
      await Deno.rename(`${work}/${name}`, `${folder}/${name}`);
    } finally {
      await Deno.remove(work, { recursive: true });
    }
    await writeChecksums(folder);
    console.log(`Wrote ${folder}/${name}`);
  } catch (error) {
    console.error(`ERR: ${messageOf(error)}`);
    Deno.exit(1);
  }
}
