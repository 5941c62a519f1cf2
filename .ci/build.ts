// Builds the portable distribution: a split bundle and a copy of the runtime in dist/lib, and dist/arbiter.
import { parentOf } from "../src/base/paths.ts";

const root = parentOf(import.meta.dirname!);
const dist = Deno.args[0] ?? `${root}/dist`;
const lib = `${dist}/lib`;

async function bundle(...args: string[]): Promise<void> {
  const command = new Deno.Command(Deno.execPath(), { args: ["bundle", "--quiet", "--minify", ...args], cwd: root });
  if (!(await command.spawn().status).success) Deno.exit(1);
}

/** At start-up Deno reads and hashes every file that a literal `import()` names, whether or not it will be needed. */
async function hideLazyImports(): Promise<void> {
  for await (const { name } of Deno.readDir(lib)) {
    const code = await Deno.readTextFile(`${lib}/${name}`);
    await Deno.writeTextFile(`${lib}/${name}`, code.replace(/\bimport\(("\.\/[\w.-]+\.js")\)/g, "import(String($1))"));
  }
}

await Deno.remove(dist, { recursive: true }).catch(() => {});
await bundle("--code-splitting", "--outdir", lib, "main.ts");
await hideLazyImports();
await Deno.copyFile(Deno.execPath(), `${lib}/deno`);
await Deno.copyFile(`${root}/.ci/launcher.sh`, `${dist}/arbiter`);
await Deno.chmod(`${dist}/arbiter`, 0o755);
console.log(`Built ${dist}/arbiter`);
