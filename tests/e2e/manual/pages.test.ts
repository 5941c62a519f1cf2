// Every page's shell examples, typed as they are written. The contributing page says how to add one.
import assert from "node:assert/strict";
import { fromUtf8 } from "../../../src/base/text.ts";
import { succeeds, testNeeding } from "../../support/needs.ts";
import { filesIn, ROOT } from "../../support/project.ts";
import { ARBITER, World } from "../../support/world.ts";
import { API_PAGES } from "./api.ts";
import type { Entries } from "./entry.ts";
import { FIRST_PAGES } from "./first.ts";
import { LOCAL_PAGES } from "./local.ts";
import { OPERATOR_PAGES } from "./operator.ts";
import { blocksOf, Reader } from "./reader.ts";

const PAGES = ["README.md", ...filesIn("docs", ".md").map((path) => path.slice(`${ROOT}/`.length))];
const ENTRIES: Entries = { ...FIRST_PAGES, ...LOCAL_PAGES, ...API_PAGES, ...OPERATOR_PAGES };

const shellTest = testNeeding("curl, jq and git", ["curl", "jq", "git"].every((tool) => succeeds(tool, "--version")));
const systemdTest = testNeeding("systemd-analyze", succeeds("systemd-analyze", "--version"));

Deno.test("the pages with sh blocks are exactly those that are tested", () => {
  assert.deepEqual(new Set(PAGES.filter((page) => blocksOf(page).length)), new Set(Object.keys(ENTRIES)));
});

Deno.test("no shell example escapes the tests under another name than console", () => {
  assert.deepEqual(PAGES.filter((page) => ["bash", "shell", "zsh"].some((name) => blocksOf(page, name).length)), []);
});

for (const [page, { model, test = shellTest, follow }] of Object.entries(ENTRIES)) {
  test(`the examples in ${page} work as typed`, async () => {
    await using world = new World(model);
    // An empty home folder and one key. Every provider's address is still the scripted model's.
    Deno.removeSync(world.home, { recursive: true });
    delete world.env.OPENAI_API_KEY;
    delete world.env.GEMINI_API_KEY;
    const reader = new Reader(world, page);
    await follow(reader);
    assert.deepEqual(reader.blocks, [], "some blocks were not typed");
    assert.deepEqual(world.model.refusals, []);
  });
}

systemdTest("systemd accepts the unit in operations.md", async () => {
  await using world = new World();
  const [unit] = blocksOf("docs/concepts/operations.md", "ini");
  const path = world.put(`${world.cwd}/arbiter.service`, unit.replace("/usr/local/bin/arbiter", `"${ARBITER}"`));
  Deno.chmodSync(path, 0o644);
  const { success, stderr } = await new Deno.Command("systemd-analyze", { args: ["verify", path] }).output();
  assert.ok(success, fromUtf8(stderr));
  // An unknown key or a bad value is only a warning.
  assert.doesNotMatch(fromUtf8(stderr), /arbiter\.service/);
});
