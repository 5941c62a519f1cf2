import assert from "node:assert/strict";
import * as fc from "fast-check";
import { RE2JS } from "re2js";
import iconv from "iconv-lite";
import { fromUtf8 } from "../../../src/base/text.ts";
import { walk } from "../../../src/writs/files/search/walk.ts";
import { confine, folderFiles } from "../../../src/writs/files/homes/folder.ts";
import { requiredWords } from "../../../src/writs/files/search/literals.ts";
import { Pace } from "../../../src/writs/files/search/pace.ts";
import { compilePattern, matchingLines } from "../../../src/writs/files/search/pattern.ts";
import { Pages } from "../../../src/agent/dispatch/pages.ts";
import { Desk, nextIn, numbered } from "../../support/desk.ts";
import { succeeds, testNeeding } from "../../support/needs.ts";

const never = new AbortController().signal;

Deno.test("/grep takes a pattern as models write it, and a file, a folder or a glob", async () => {
  await using desk = new Desk();
  desk.put("top.ts", "call(a b)\r\n");
  desk.put("src/[id]/page.tsx", "x\nCALL it\n");
  desk.put("src/old.txt", iconv.encode("call café\n", "windows-1252"));
  desk.put("src/wide.txt", iconv.encode("\ufeffcall wide\n", "utf-16le"));
  desk.put("src/blob", "\0\0call");
  const [top, page] = ["top.ts:1: call(a b)", "src/[id]/page.tsx:2: CALL it"];
  const cases = {
    "call": `${top}\nsrc/old.txt:1: call café\nsrc/wide.txt:1: call wide`,
    '"a b\\)$"': top,
    "-rni 'call it' src/": page,
    "(?i)^call *.{ts,tsx}": `${top}\n${page}`,
    "(?i)call top.ts src/[id]": `${top}\n${page}`,
    "CALL src/*/*.tsx": page,
    "CALL **/[id]/**": page,
    [`café ${desk.path("src/old.txt")}`]: "src/old.txt:1: call café",
  };
  for (const [args, expected] of Object.entries(cases)) assert.equal(await desk.one(`/grep ${args}`), expected, args);
  assert.match(await desk.one("/grep call("), /^NOTE: searched as plain text.*\ntop.ts:1/);
  assert.match(await desk.one("/grep absent"), /^OK: no match in 5 files/);
  assert.match(await desk.one("/grep call it now"), /^ERR: no file or folder it.*needs quotes/);
  assert.match(await desk.one("/grep a(?=b)"), /^ERR: look-arounds/);
  assert.match(await desk.one("/grep a ../*"), /^ERR: .*outside the working folder/);
});

Deno.test("what is ignored is passed over unless it is named, also from a folder inside the repository", async () => {
  await using desk = new Desk();
  desk.world.put(`${desk.world.root}/.git/info/exclude`, "private.txt\n");
  desk.world.put(`${desk.world.root}/.gitignore`, "/work/out/\r\n*.log\r\n");
  for (const name of ["out/a", "b.log", "private.txt", "node_modules/p/c", "kept"]) desk.put(name, "needle\n");
  Deno.symlinkSync("kept", desk.path("link"));
  assert.equal(await desk.one("/grep needle"), "kept:1: needle");
  assert.equal(await desk.one("/list"), "kept (7 bytes)\nlink\nnode_modules/");
  assert.equal((await desk.one("/grep needle out b.log node_modules")).split("\n").length, 3);
});

testNeeding("git", succeeds("git", "--version"))("the walk ignores what git does", async () => {
  await using desk = new Desk();
  const git = (...args: string[]) =>
    fromUtf8(
      new Deno.Command("git", { args, cwd: desk.world.cwd, env: desk.world.env, clearEnv: true }).outputSync().stdout,
    );
  git("init", "-q");
  for (const folder of ["", "a/", "a/a/", "a/b/", "b/", "b/a/b/"]) {
    for (const name of ["ab", "b.c", "c"]) desk.put(folder + name, "");
  }
  const part = fc.constantFrom("a", "b", "c", "*", "**", "?", "a*", "*.c", "[a-b]", "[!a]*", "\\c", "*b*");
  const rule = fc.tuple(
    fc.constantFrom("", "", "!", "/", "!/", "#"),
    fc.array(part, { minLength: 1, maxLength: 3 }),
    fc.constantFrom("", "", "/", " "),
  )
    .map(([start, parts, end]) => start + parts.join("/") + end);
  const rules = fc.array(rule, { maxLength: 4 }).map((list) => list.join("\n"));
  await fc.assert(
    fc.asyncProperty(rules, rules, async (outer, inner) => {
      desk.put(".gitignore", outer);
      desk.put("a/.gitignore", inner);
      const files = (paths: string[]) => paths.filter((path) => /[^/]$/.test(path) && !path.includes(".git")).sort();
      const home = folderFiles(desk.world.cwd);
      const levels = await Array.fromAsync(walk(home, await home.browse("", never), "", new Pace(never)));
      const own = levels.flat().filter(({ entry }) => entry.isFile).map(({ path }) => path);
      assert.deepEqual(files(own), files(git("ls-files", "--others", "--exclude-standard").split("\n")));
    }),
    { seed: 12, numRuns: 150 },
  );
});

Deno.test("matches and files past the first 200 stay in reach", async () => {
  await using desk = new Desk();
  const pages = new Pages();
  desk.put("f", numbered(250));
  for (let i = 0; i < 249; i++) desk.put(`g${i}`, "");
  for (const writ of ["/grep line", "/list"]) {
    const first = await desk.one(writ, { pages });
    const rest = await desk.one(nextIn(first)!, { pages });
    assert.deepEqual([first.split("\n").length, rest.split("\n").length], [201, 50]);
  }
});

Deno.test("no pattern, glob or ignore rule runs for ever", async () => {
  await using desk = new Desk();
  desk.put(".gitignore", `${"*a".repeat(30)}*b\n${"**/a*/".repeat(20)}b\n`);
  desk.put(`${"a/".repeat(40)}${"a".repeat(200)}`, `${"a".repeat(50_000)}!\n`);
  for (const args of ["(a+)+$", "(a|aa)*c", `a ${"*a".repeat(30)}*c`]) {
    assert.match(await desk.one(`/grep ${args}`), /^OK: no match/);
  }
  assert.match(await desk.one("/grep (a{50}){19}(b{50}){19}(c{50}){19}"), /^ERR: .*simpler/);
  assert.match(await desk.one(`/list ${"{a,b}".repeat(30)}`), /^ERR: .*alternatives/);
  assert.match(await desk.one("/grep a!"), /:1: …a{100}a!$/);
});

Deno.test("searching in stretches and windows finds the lines that a plain search does", async () => {
  const text = fc.string({ unit: fc.constantFrom("a", "b", " ", "a", "b", "\n"), maxLength: 150, size: "max" });
  const source = fc.constantFrom("^ab", "ba$", "\\bab\\b", "^$", "a{3}", "b\\sa", "aab", "(?i)^B|A$");
  await fc.assert(
    fc.asyncProperty(text, source, async (text, source) => {
      const pattern = { ...await compilePattern(source), window: 10 };
      const plain = new RegExp(source.replace("(?i)", ""), "i");
      const lines = text ? text.replace(/\n$/, "").split("\n") : [];
      const found = await matchingLines(pattern, text, 999, new Pace(never));
      assert.deepEqual(found.map(({ number }) => number - 1), [...lines.keys()].filter((i) => plain.test(lines[i])));
    }),
    { seed: 12, numRuns: 400 },
  );
});

Deno.test("the words that a pattern is said to need are in every text that it matches", async () => {
  const atom = fc.constantFrom(
    "ab",
    "ba",
    "a",
    "B",
    "\\.",
    ".",
    "[ab]",
    "[](|]",
    "\\x61",
    "\\141",
    "\\b",
    "\\pL",
    "(ab|bb)",
    "(?:a|)",
    "(?P<n>aa)",
    "|",
  );
  const piece = fc.tuple(atom, fc.constantFrom("", "", "", "?", "*", "+", "{0}", "{2}", "+?")).map((pair) =>
    pair.join("")
  );
  const source = fc.tuple(fc.constantFrom("", "(?i)"), fc.array(piece, { maxLength: 4 })).map(([flag, list]) =>
    flag + list.join("")
  );
  const texts = fc.array(fc.string({ unit: fc.constantFrom("a", "b", "a", "b", "B", "."), maxLength: 8 }), {
    minLength: 30,
  });
  await fc.assert(
    fc.property(source, texts, (source, texts) => {
      fc.pre(!/\|[?*+{]|<n>.*<n>/.test(source));
      const [pattern, words] = [RE2JS.compile(source), requiredWords(source)];
      assert.deepEqual(texts.filter((text) => pattern.test(text) && words?.test(text) === false), []);
    }),
    { seed: 12, numRuns: 1000 },
  );
  assert.ok(!requiredWords("\\b(load|save)\\w*\\(")!.test("no such word("));
});

Deno.test("a hidden folder can be neither named nor found", async () => {
  await using desk = new Desk();
  const { cwd } = desk.world;
  desk.put("keys/id", "");
  Deno.symlinkSync("keys", desk.path("link"));
  assert.throws(() => confine(cwd, "link/id", [`${cwd}/keys`]), /hidden/);
  const tree = await folderFiles(cwd, [`${cwd}/keys`]).browse("", never);
  assert.deepEqual(tree.entries("")!.map(({ name }) => name), ["link"]);
});

Deno.test("in a folder of many files, /grep finds the same in any encoding and under any name", async () => {
  await using desk = new Desk();
  for (let i = 0; i < 600; i++) desk.put(`f${i}`, "nothing here\n");
  const holders = {
    "-": "a task\n",
    "--help": "a task\n",
    "big": iconv.encode("\ufeffa task\n", "utf-16be"),
    "little": iconv.encode("\ufeffa task\n", "utf-16le"),
    "old é": iconv.encode("a task café\n", "windows-1252"),
  };
  for (const [name, content] of Object.entries({ ...holders, upper: "A TASK\n", kelvin: "a tas\u212a\n" })) {
    desk.put(name, content);
  }
  const found = async (pattern: string) =>
    (await desk.one(`/grep ${pattern}`)).split("\n").map((line) => line.split(":")[0]);
  assert.deepEqual(await found("task"), Object.keys(holders));
  assert.deepEqual(await found("(?i)task|job"), [...Object.keys(holders), "kelvin", "upper"].sort());
  assert.match(await desk.run("/grep absent"), /no match in 607 files/);
});
