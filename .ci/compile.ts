// deno task compile [target] [--out DIR]: the single executable. Deno downloads the target's runtime, `denort`.
import { fromUtf8 } from "../src/base/text.ts";
import { VERSION } from "../src/base/version.ts";
import { release, run } from "./release.ts";

const TARGETS = [
  "x86_64-unknown-linux-gnu",
  "aarch64-unknown-linux-gnu",
  "x86_64-apple-darwin",
  "aarch64-apple-darwin",
];
const OPTIONS = [
  "--allow-all",
  "--no-check",
  "--no-config",
  "--no-lock",
  "--no-remote",
  "--no-npm",
  "--unstable-no-legacy-abort",
];

await release(TARGETS, "", async (dist, file, target) => {
  // Each chunk is named, so that none depends on Deno finding the dynamic import that loads it.
  const chunks = [...Deno.readDirSync(`${dist}/lib`)].filter(({ name }) => name.endsWith(".js"))
    .map(({ name }) => `--include=${dist}/lib/${name}`);
  const output = [`--target=${target}`, `--output=${file}`];
  await run(Deno.execPath(), "compile", ...OPTIONS, ...output, ...chunks, `${dist}/lib/main.js`);
  if (target !== Deno.build.target) return;
  const { stdout } = await new Deno.Command(file, { args: ["--version"] }).output();
  if (fromUtf8(stdout).trim() !== `arbiter ${VERSION}`) {
    throw new Error("the bundle was embedded, but the executable does not run, so it was not kept");
  }
});
