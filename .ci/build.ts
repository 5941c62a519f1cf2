// Builds the portable distribution: a split bundle and a copy of the runtime in dist/lib, and dist/arbiter.
const root = new URL("..", import.meta.url).pathname;
const dist = Deno.args[0] ?? `${root}dist`;

async function deno(...args: string[]): Promise<void> {
  const { success } = await new Deno.Command(Deno.execPath(), { args, cwd: root }).spawn().status;
  if (!success) Deno.exit(1);
}

await Deno.remove(dist, { recursive: true }).catch(() => {});
await deno("bundle", "--quiet", "--minify", "--code-splitting", "--outdir", `${dist}/lib`, "main.ts");
await Deno.copyFile(Deno.execPath(), `${dist}/lib/deno`);
await Deno.copyFile(`${root}.ci/launcher.sh`, `${dist}/arbiter`);
await Deno.chmod(`${dist}/arbiter`, 0o755);
console.log(`Built ${dist}/arbiter`);
