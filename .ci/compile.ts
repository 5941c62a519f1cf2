// deno task compile [target] [--out DIR]: the single executable. Deno downloads the target's runtime, `denort`.
import { Buffer } from "node:buffer";
import { fromUtf8 } from "../src/base/text.ts";
import { VERSION } from "../src/base/version.ts";
import { release, run } from "./release.ts";
import { runtimeFlags } from "./runtime_flags.ts";

const TARGETS = [
  "x86_64-unknown-linux-gnu",
  "aarch64-unknown-linux-gnu",
  "x86_64-apple-darwin",
  "aarch64-apple-darwin",
];

await release(TARGETS, "", async (dist, file, target) => {
  // Each chunk is named, since the build hides from Deno the dynamic imports that load them.
  const chunks = [...Deno.readDirSync(`${dist}/lib`)].filter(({ name }) => name.endsWith(".js"))
    .map(({ name }) => `${dist}/lib/${name}`);
  const options = ["--no-check", `--target=${target}`, `--output=${file}`, ...chunks.map((at) => `--include=${at}`)];
  await run(Deno.execPath(), "compile", ...runtimeFlags(), ...options, `${dist}/lib/main.js`);
  const executable = Buffer.from((await Deno.readFile(file)).buffer);
  const missing = chunks.filter((chunk) => executable.lastIndexOf(Deno.readFileSync(chunk)) < 0);
  if (missing.length) throw new Error(`the executable lacks ${missing.join(", ")}`);
  if (target !== Deno.build.target) return;
  const { stdout } = await new Deno.Command(file, { args: ["--version"] }).output();
  if (fromUtf8(stdout).trim() !== `arbiter ${VERSION}`) {
    throw new Error("the bundle was embedded, but the executable does not run, so it was not kept");
  }
});
