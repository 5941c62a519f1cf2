import assert from "node:assert/strict";
import { licenseNotices } from "../../.ci/licenses.ts";
import { licenseText } from "../../src/cli/licenses.ts";
import { World } from "../support/world.ts";

/** Writes a package as Deno caches it, and returns the path of its code. */
function cache(world: World, name: string, fields: object, files: Record<string, string> = {}) {
  const folder = `${world.root}/npm/registry/${name}/1.0.0`;
  world.put(`${folder}/package.json`, { name, version: "1.0.0", ...fields });
  for (const [path, text] of Object.entries({ "index.js": "", ...files })) world.put(`${folder}/${path}`, text);
  return `${folder}/index.js`;
}

Deno.test("a package's notice holds each of its licence files, once", async () => {
  await using world = new World();
  const files = {
    "LICENSE.md": "own terms",
    NOTICE: "credits",
    "vendor/qs/license": "their terms",
    "license.js": "code",
  };
  const file = cache(world, "@scope/tool", {}, files);
  assert.match(licenseNotices([file, file]), /\n@scope\/tool 1\.0\.0\n=+\n\nown terms\n\ncredits\n\ntheir terms\n$/);
});

Deno.test("a package that only declares the MIT licence gets its text", async () => {
  await using world = new World();
  const file = cache(world, "bare", { license: "MIT", author: { name: "The Bare project" } });
  assert.match(licenseNotices([file]), /Copyright The Bare project\n\nPermission is hereby granted/);
});

Deno.test("a licence that cannot be found is an error, even for code inside another package", async () => {
  await using world = new World();
  assert.throws(() => licenseNotices([cache(world, "bare", { license: "ISC" })]), /licence of bare 1\.0\.0/);
  assert.throws(() => licenseNotices([world.put(`${world.root}/loose.js`, "")]), /not in an npm package/);
  const mark = "//#region ../node_modules/.pnpm/inner@0.9.0_peer@2.0.0/node_modules/inner/index.js\n";
  const outer = cache(world, "outer", {}, { LICENSE: "outer terms", "index.js": mark });
  assert.throws(() => licenseNotices([outer]), /licence of inner, which outer holds/);
  cache(world, "inner", {}, { LICENSE: "inner terms" });
  assert.match(licenseNotices([outer]), /\ninner 0\.9\.0\n=+\n\ninner terms\n/);
});

Deno.test("run from source, --licenses says where the notices are", async () => {
  assert.match(await licenseText(), /deno task build.*LICENSES\.txt/);
});
