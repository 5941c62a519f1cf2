// Builds the portable distribution: a split bundle and a copy of the runtime in dist/lib, and dist/arbiter.
// Deno's Node layer takes 30 to 70 ms to load, so most of this file keeps it off the path to a first model call.
// Each rewrite below shortens start-up by a measurable amount.
import { parentOf, resolvePath } from "../src/base/paths.ts";
import { fromUtf8 } from "../src/base/text.ts";
import currentRates from "../src/models/prices/current_rates.ts";
import { bundleConsole } from "../src/server/console/bundle.ts";
import { licenseNotices } from "./licenses.ts";
import { mergeChunks } from "./merge_chunks.ts";

const root = parentOf(import.meta.dirname!);
const dist = Deno.args[0] ?? `${root}/dist`;
const lib = `${dist}/lib`;

/** These are bundled apart, in their builds for runtimes other than Node, with the one export that is used. */
const SDKS = [["@anthropic-ai/sdk/client", "BaseAnthropic"], ["openai", "OpenAI"]];

async function bundle(...args: string[]): Promise<void> {
  const command = new Deno.Command(Deno.execPath(), { args: ["bundle", "--quiet", "--minify", ...args], cwd: root });
  if (!(await command.spawn().status).success) Deno.exit(1);
}

/** The files from outside the project that a bundle holds. Unless it minifies, the bundler names each in a comment. */
async function outsideFiles(...args: string[]): Promise<string[]> {
  const options = { args: ["bundle", "--quiet", ...args], cwd: root, stderr: "inherit" } as const;
  const { success, stdout } = await new Deno.Command(Deno.execPath(), options).output();
  if (!success) Deno.exit(1);
  const files = [...fromUtf8(stdout).matchAll(/^\/\/ (.+\.(?:[cm]?[jt]sx?|json))$/gm)]
    .filter(([, path]) => !/^(src\/|main\.ts$|deno\.json$)/.test(path)).map(([, path]) => resolvePath(root, path));
  if (!files.length) throw new Error(`the bundle of ${args.at(-1)} names no package`);
  return files;
}

/** Fails if no file matches, since the bundler's output has then changed and the gain would be lost in silence. */
function rewrite(files: string[], pattern: RegExp, replacement: string): void {
  const changed = files.filter((name) => {
    const before = Deno.readTextFileSync(`${lib}/${name}`);
    const after = before.replace(pattern, replacement);
    if (after !== before) Deno.writeTextFileSync(`${lib}/${name}`, after);
    return after !== before;
  });
  if (!changed.length) throw new Error(`nothing in the bundle matches ${pattern}`);
}

const bundled = Promise.all([outsideFiles("main.ts"), outsideFiles("--platform=browser", "src/console/main.tsx")]);

await Deno.remove(dist, { recursive: true }).catch(() => {});
await bundle("--code-splitting", ...SDKS.map(([name]) => `--external=${name}`), "--outdir", lib, "main.ts");
const chunks = [...Deno.readDirSync(lib)].map(({ name }) => name);

for (const [specifier, name] of SDKS) {
  const [entry, file] = [`${lib}/entry.js`, `${name}.js`];
  await Deno.writeTextFile(entry, `export { ${name} } from "${specifier}";`);
  await bundle("--config=deno.json", "--platform=browser", `--output=${lib}/${file}`, entry);
  await Deno.remove(entry);
  rewrite(chunks, new RegExp(`from ?"${specifier}"`, "g"), `from"./${file}"`);
  // Merely looking at `process` loads the Node layer. Without it, the SDKs use Deno's own API.
  rewrite([file], /globalThis\.process\b|(?<=typeof )process\b/g, "globalThis.noProcess");
}
// Every chunk shares the bundler's `require`, which is only ever asked for built-in modules.
rewrite(
  chunks,
  /import\{createRequire as (\w+)\} from "node:module";/g,
  "var $1=()=>(name)=>process.getBuiltinModule(name);",
);
// At start-up Deno reads and hashes every file that a literal `import()` names, whether or not it will be needed.
rewrite(chunks, /\bimport\(("(\.\/|node:)[\w.-]+")\)/g, "import(String($1))");
// The terminal library's pattern for emoji is slower to parse than the rest of the UI is to load, so it waits for one.
rewrite(
  chunks,
  /\/\^\\p\{RGI_Emoji\}\$\/v/g,
  String.raw`{test(text){return /^\p{Emoji}/u.test(text)&&(this.whole??=RegExp("^\\p{RGI_Emoji}$$","v")).test(text)}}`,
);
// Its segmenters load Unicode tables, and most screens hold no text that needs them.
rewrite(
  chunks,
  /new Intl\.Segmenter\(void 0,\{granularity:"\w+"\}\)/g,
  "({segment(text){return(this.whole??=$&).segment(text)}})",
);

// Pricing a current model must not load the whole price table, so this chunk is replaced by its value.
const rates = chunks.find((name) => name.startsWith("current_rates-"));
if (!rates) throw new Error("the bundle has no chunk for current_rates.ts");
await Deno.writeTextFile(`${lib}/${rates}`, `export default ${JSON.stringify(currentRates)};`);

await mergeChunks(lib, chunks.filter((name) => /^(main\.js|send-)/.test(name)), bundle);

await Deno.writeTextFile(`${lib}/console_files.js`, `export default ${JSON.stringify(await bundleConsole())};`);

const notices = licenseNotices((await bundled).flat());
await Deno.writeTextFile(`${dist}/LICENSES.txt`, notices);
await Deno.writeTextFile(`${lib}/license_text.js`, `export default ${JSON.stringify(notices.trimEnd())};`);

await Deno.copyFile(Deno.execPath(), `${lib}/deno`);
await Deno.copyFile(`${root}/.ci/launcher.sh`, `${dist}/arbiter`);
await Deno.chmod(`${dist}/arbiter`, 0o755);
console.log(`Built ${dist}/arbiter`);
