import assert from "node:assert/strict";
import { parentOf, resolvePath } from "../src/base/paths.ts";
import { filesIn, ROOT } from "./support/project.ts";

const SRC = `${ROOT}/src`;
const FRONT_ENDS = ["cli", "tui", "server"];
const LAYERS = [
  ...FRONT_ENDS,
  "console",
  "runs",
  "local",
  "writs",
  "agent",
  "models",
  "memory",
  "store",
  "integrations",
  "config",
  "base",
];

const layerOf = (path: string) => path.slice(SRC.length + 1).split("/")[0];

Deno.test("imports point only down the layers, and no front end imports another", () => {
  let imports = 0;
  for (const file of filesIn("src", ".ts")) {
    const from = layerOf(file);
    assert.ok(LAYERS.includes(from), `${file} is in no known layer`);
    for (const [, specifier] of Deno.readTextFileSync(file).matchAll(/(?:from|import)\s*\(?"(\.[^"]+\.ts)"/g)) {
      const target = resolvePath(parentOf(file), specifier);
      const to = layerOf(target);
      const isDown = LAYERS.indexOf(to) > LAYERS.indexOf(from) && !FRONT_ENDS.includes(to);
      assert.ok(target.startsWith(SRC) && (to === from || isDown), `${file} imports ${specifier}`);
      imports++;
    }
  }
  assert.ok(imports > 100);
});
