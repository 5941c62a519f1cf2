import { fromUtf8 } from "../../base/text.ts";

const SOURCE = new URL("../../console/", import.meta.url);
const STYLES = ["base", "run", "views"];

/** The console's files by name. */
export type ConsoleFiles = Record<string, string>;

/** Makes them from the source tree: in a build, and on first use where the server itself runs from source. */
export async function bundleConsole(
  env = Deno.env.toObject(),
): Promise<ConsoleFiles> {
  const read = (path: string): string => Deno.readTextFileSync(new URL(path, SOURCE));
  const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["bundle", "--quiet", "--minify", "--platform=browser", "main.tsx"],
    cwd: SOURCE,
    env,
    clearEnv: true,
  }).output();
  if (!success) {
    throw new Error(`cannot bundle the console: ${fromUtf8(stderr)}`);
  }
  return {
    "index.html": read("index.html"),
    "icon.svg": read("icon.svg"),
    "app.css": STYLES.map((name) => read(`styles/${name}.css`)).join("\n"),
    "app.js": fromUtf8(stdout),
  };
}
