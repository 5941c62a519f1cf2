import assert from "node:assert/strict";
import { parentOf, resolvePath } from "../src/base/paths.ts";
import { PHRASES } from "../src/runs/failures.ts";
import { filesIn, ROOT } from "./support/project.ts";

const PAGES = [`${ROOT}/README.md`, ...filesIn("docs", ".md")];
const read = (path: string) => Deno.readTextFileSync(path);

function anchorsIn(page: string) {
  return read(page).matchAll(/^#+ (.*)/gm)
    .map(([, title]) => title.replace(/\]\(.*?\)/g, "").toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-"))
    .toArray();
}

Deno.test("every link in the manual leads to a page and a heading that exist", () => {
  for (const page of PAGES) {
    for (const [, path, anchor] of read(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)) {
      const anchors = anchorsIn(path ? resolvePath(parentOf(page), path) : page);
      assert.ok(!anchor || anchors.includes(anchor), `${page} links to ${path}#${anchor}`);
    }
  }
});

Deno.test("the manual's first page lists every other", () => {
  const first = `${ROOT}/docs/index.md`;
  const unlisted = (page: string) => page !== first && !read(first).includes(`(${page.slice(`${ROOT}/docs/`.length)})`);
  assert.deepEqual(PAGES.slice(1).filter(unlisted), []);
});

Deno.test("the troubleshooting page has every error code", () => {
  assert.deepEqual(
    Object.keys(PHRASES).filter((code) => !read(`${ROOT}/docs/troubleshooting.md`).includes(`\`${code}\``)),
    [],
  );
});

Deno.test("the environment page has exactly the ARBITER_ variables that the program reads", () => {
  const named = (text: string, pattern: RegExp) => new Set(text.matchAll(pattern).map(([, name]) => name));
  const source = filesIn("src", ".ts").map(read).join() + ' "ARBITER_RELEASE_URL"';
  assert.deepEqual(
    named(read(`${ROOT}/docs/cli/environment.md`), /`(ARBITER_\w+)`/g),
    named(source, /"(ARBITER_\w+)"/g),
  );
});
