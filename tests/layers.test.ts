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

function importsOf(file: string) {
  return Deno.readTextFileSync(file).matchAll(
    /^(?:import|export) (type )?[^;]*?"(\.[^"]+\.tsx?)";|import\("(\.[^"]+\.tsx?)"\)/gm,
  )
    .map(([, type, specifier, lazy]) => ({ target: resolvePath(parentOf(file), specifier ?? lazy), isType: !!type }))
    .toArray();
}

const FILES = [...filesIn("src", ".ts"), ...filesIn("src", ".tsx")];

Deno.test("imports point only down the layers, and no front end imports another", () => {
  let imports = 0;
  for (const file of FILES) {
    const from = layerOf(file);
    assert.ok(LAYERS.includes(from), `${file} is in no known layer`);
    for (const { target } of importsOf(file)) {
      const to = layerOf(target);
      const isDown = LAYERS.indexOf(to) > LAYERS.indexOf(from) && !FRONT_ENDS.includes(to);
      assert.ok(target.startsWith(SRC) && (to === from || isDown), `${file} imports ${target}`);
      imports++;
    }
  }
  assert.ok(imports > 100);
});

Deno.test("no files import each other in a ring, but for the core's types", () => {
  const cleared = new Set<string>();
  const rings: string[] = [];
  const visit = (file: string, path: string[]) => {
    if (path.includes(file)) rings.push([...path.slice(path.indexOf(file)), file].join(" > ").replaceAll(SRC, ""));
    if (path.includes(file) || cleared.has(file)) return;
    for (const { target, isType } of importsOf(file)) {
      if (!isType || layerOf(file) !== "agent") visit(target, [...path, file]);
    }
    cleared.add(file);
  };
  for (const file of FILES) visit(file, []);
  assert.deepEqual(rings, []);
});
