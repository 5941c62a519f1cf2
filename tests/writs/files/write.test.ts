import assert from "node:assert/strict";
import iconv from "iconv-lite";
import { faded, History, storedForm } from "../../../src/agent/history.ts";
import type { TurnEvent } from "../../../src/agent/events.ts";
import { MemoryPad } from "../../../src/store/memory/scratchpads.ts";
import { LocalHost } from "../../../src/local/host.ts";
import { Desk, edit, nextIn, numbered, write } from "../../support/desk.ts";
import type { Setup } from "../../support/turn.ts";

Deno.test("/write is refused over a file seen in part, until every part has been read", async () => {
  await using desk = new Desk();
  desk.put("f", numbered(3000));
  let page = await desk.one("/read f");
  await desk.one("/read f:2990-");
  assert.match(await desk.one(write("f", "short\n")), /^ERR: you have seen only part of f.*\/edit/);
  assert.equal(desk.text("f"), numbered(3000));
  while (nextIn(page)) page = await desk.one(nextIn(page)!);
  assert.match(await desk.one(write("f", "short\n")), /^OK/);
});

Deno.test("what was seen is stored with the history, and is lost with the results that showed it", async () => {
  await using desk = new Desk();
  desk.put("f", "one\n");
  await desk.one("/read ./f");
  const stored = desk.history.messages.map(storedForm);
  desk.history = new History(stored.map((entry) => ({ ...entry, notes: entry.notes && faded(entry.notes) })));
  assert.match(await desk.one(write("f", "two\n")), /^ERR: .*\/read all of it/);
  desk.history = new History(JSON.parse(JSON.stringify(stored)));
  desk.put("f", "a person's\n");
  assert.match(await desk.one(write("f", "two\n")), /^ERR: f has changed since you read it/);
  desk.history = new History();
  assert.match(await desk.one(write("f", "two\n")), /^OK/);
});

Deno.test("the agent's own changes are no conflict, but they do not hide a person's", async () => {
  await using desk = new Desk();
  desk.put("f", "one\n");
  const own = `${edit("f", ["one", "two"])}/exec echo more >>f\n`;
  assert.doesNotMatch(await desk.run(`/read f\n${own}${write("f", "x\n")}${write("f", "one\n")}`), /ERR/);
  desk.put("f", "one\na person's\n");
  assert.match(await desk.run(own + write("f", "x\n")), /OK: made[^]*ERR: f has changed/);
  assert.equal(desk.text("f"), "two\na person's\nmore\n");
});

Deno.test("a file that changes while the user looks at the diff is left alone", async () => {
  await using desk = new Desk();
  for (const [name, writ] of [["f", write("f", "x\n")], ["f", edit("f", ["one", "x"])], ["new", write("new", "x\n")]]) {
    desk.put("f", "one\n");
    const approve = () => desk.put(name, "one\nsaved meanwhile\n");
    assert.match(await desk.one(writ, { approve }), /^ERR: .*changed while this awaited approval/);
    assert.equal(desk.text(name), "one\nsaved meanwhile\n");
  }
});

/** A turn whose policy lets everything run. `meanwhile` comes between a writ's preview and its work. */
async function unasked(desk: Desk, meanwhile: () => unknown): Promise<Setup> {
  const host = await LocalHost.open(await desk.world.config());
  desk.world.defer(() => host.close());
  return { runtime: host.runtime({ policy: () => (meanwhile(), "run"), sharedPad: new MemoryPad() }) };
}

Deno.test("an edit that nobody was shown is made on the file as it is by then", async () => {
  await using desk = new Desk();
  const other = () => desk.put("f", "one\nanother agent's\n");
  const unseen: Setup[] = [
    await unasked(desk, other),
    { person: { approve: () => (other(), Promise.resolve({ approved: true, isImplied: true })) } },
  ];
  for (const setup of unseen) {
    desk.put("f", "one\ntwo\n");
    assert.match(await desk.one(edit("f", ["one", "mine"]), setup), /^OK/);
    assert.equal(desk.text("f"), "mine\nanother agent's\n");
  }
});

Deno.test("a path that leads elsewhere once the policy has allowed it is left alone", async () => {
  await using desk = new Desk();
  for (const name of ["f", "other"]) desk.put(name, "one\n");
  const setup = await unasked(desk, () => {
    Deno.removeSync(desk.path("f"));
    Deno.symlinkSync("other", desk.path("f"));
  });
  assert.match(await desk.one(edit("f", ["one", "x"]), setup), /^ERR: f now leads to another file/);
  assert.equal(desk.text("other"), "one\n");
});

Deno.test("a replaced file keeps its encoding, mark and line ends", async () => {
  await using desk = new Desk();
  const cases = [
    ["utf-8", "\ufeffa\r\nb\r\n", "\ufeffa\r\né\r\nb\r\n"],
    ["utf-8", "a\r\nb\nc\n", "a\r\né\nb\n"],
    ["utf-8", "a\rb\r", "a\ré\rb\r"],
    ["utf-16be", "\ufeffa\nb\n", "\ufeffa\né\nb\n"],
    ["windows-1252", "ça\n", "a\né\nb\n"],
  ];
  for (const [i, [encoding, before, after]] of cases.entries()) {
    const path = desk.put(`f${i}`, iconv.encode(before, encoding));
    await desk.one(write(`f${i}`, "a\né\nb\n"));
    assert.equal(Deno.readFileSync(path).toHex(), iconv.encode(after, encoding).toHex(), JSON.stringify(before));
  }
});

Deno.test("bytes that are not text are never replaced by the sign that stood for them", async () => {
  await using desk = new Desk();
  const path = desk.put("f", Uint8Array.fromHex("c3a9c3a90a41ff0a420a"));
  assert.match(await desk.one(write("f", "x\nA\ufffd\ny\n")), /^ERR: .*\/edit around them/);
  await desk.one(write("f", "éé\nA\ufffd\nC\n"));
  assert.equal(Deno.readFileSync(path).toHex(), "c3a9c3a90a41ff0a430a");
});

Deno.test("a changed file keeps its mode, owner and hard links, and a write-protected one is refused", async () => {
  await using desk = new Desk();
  const [plain, linked, frozen] = ["plain", "linked", "frozen"].map((name) => desk.put(name, "a long old text\n"));
  if (Deno.uid() === 0) Deno.chownSync(plain, 1234, 2345);
  Deno.chmodSync(plain, 0o2777);
  Deno.chmodSync(frozen, 0o444);
  Deno.linkSync(linked, desk.path("twin"));
  const traits = () => (({ mode, uid, gid }) => [mode, uid, gid])(Deno.statSync(plain));
  const before = traits();
  await desk.run(write("plain", "new\n") + edit("linked", ["a long old text", "new"]));
  assert.deepEqual([traits(), desk.text("plain"), desk.text("twin")], [before, "new\n", "new\n"]);
  const refusals = await desk.run(write("frozen", "new\n") + edit("frozen", ["old", "new"]));
  assert.equal(refusals.match(/ERR: .*write-protected/g)?.length, 2);
  assert.deepEqual([desk.text("frozen"), [...Deno.readDirSync(desk.world.cwd)].length], ["a long old text\n", 4]);
});

Deno.test("[redacted] never replaces a secret, and no event carries the secret", async () => {
  await using desk = new Desk();
  desk.world.put("api_key", "the-secret-key");
  desk.put(".env", "A=1\r\nKEY=the-secret-key\r\n");
  const events: TurnEvent[] = [];
  const writs = write(".env", "A=2\nKEY=[redacted]\n") + edit(".env", ["KEY=[redacted]", "KEY=[redacted]\nB=1"]) +
    write(".env", "export KEY=[redacted]\n") + edit(".env", ["KEY=[redacted]", "OTHER=[redacted]"]);
  const results = await desk.run(writs, { emit: (event) => events.push(event) });
  assert.match(results, /OK[^]*OK[^]*ERR: .*secret[^]*ERR: .*secret/);
  assert.equal(desk.text(".env"), "A=2\r\nKEY=the-secret-key\r\nB=1\r\n");
  assert.doesNotMatch(JSON.stringify(events), /the-secret-key/);
});

Deno.test("a fence around all of a text writ's body is dropped, except in Markdown or a native call", async () => {
  await using desk = new Desk();
  const [one, two] = ["```js\nlet a;\n```\n", "```\na\n```\ntext\n```\nb\n```\n"];
  await desk.run(write("a.js", one) + write("b.md", one) + write("c.txt", two));
  await desk.run({ calls: [{ name: "write", input: { path: "d.js", content: one } }] });
  assert.deepEqual(["a.js", "b.md", "c.txt", "d.js"].map((name) => desk.text(name)), ["let a;\n", one, two, one]);
});
