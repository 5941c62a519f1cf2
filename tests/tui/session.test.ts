import assert from "node:assert/strict";
import { leavesOf } from "../../src/tui/panes/layout.ts";
import { parseSession } from "../../src/tui/session/parse.ts";
import { snapshotOf } from "../../src/tui/session/snapshot.ts";
import { folderHash } from "../../src/tui/session/store.ts";
import { SessionWriter } from "../../src/tui/session/writer.ts";
import { asked, openTui, scripted, tuiWorld } from "../support/terminal.ts";
import type { World } from "../support/world.ts";

const nameOf = (world: World) => `sessions/${folderHash(world.cwd)}.json`;
const stored = (world: World) => [...Deno.readDirSync(`${world.home}/sessions`)].map(({ name }) => name).sort();

Deno.test("the file is named by the FNV-1a hash of the folder", () => {
  assert.equal(folderHash("/home/me/project"), "33818d96");
});

Deno.test("layout, agents, histories, titles, models, totals and the shared pad come back", async () => {
  await using world = tuiWorld(({ last }) =>
    last === "left" ? "Looking.\n/exec false\n" : `**re** ${last.slice(0, 5)}`
  );
  const first = await openTui(world);
  first.enter("left", "/mem shared write remember");
  first.chord("v");
  first.enter("/use writer", "/model writer ollama/chosen", "right");
  await first.sees(/A Fine Title +60 in.*A Fine Title +50 tok/);
  await first.stop();
  assert.equal(Deno.statSync(`${world.home}/${nameOf(world)}`).mode! & 0o777, 0o600);

  const second = await openTui(world);
  await second.sees(/^index · A Fine Title +60 in · 15 out · \d% context │ writer · A Fine Title +50 tok/);
  const screen = await second.sees(/> left +│ > right[^]*Looking\. +│ re right[^]*✗ exec false · exit 1/);
  assert.doesNotMatch(screen, /\/exec|RESULTS|Type a message/);
  second.enter("/tokens", "/mem shared show", "more");
  const call = await asked(world, "more");
  assert.deepEqual([call.model, call.messages.length], ["chosen", 3]);
  await second.sees(/whole session +100 +25[^]*remember/);
});

Deno.test("a version 1 file is imported whole", async () => {
  await using world = tuiWorld();
  const turn = (said: string) => [{ role: "user", content: `q ${said}` }, { role: "assistant", content: `a ${said}` }];
  world.put(nameOf(world), { version: 1, index: turn("main"), agents: { writer: turn("prose"), gone: turn("old") } });
  const ui = await openTui(world);
  await ui.sees(/a prose[^]*a old[^]*> q main\n\na main/);
  ui.enter("/send writer next");
  assert.deepEqual((await asked(world, "next")).messages.map(({ text }) => text), ["q prose", "a prose", "next"]);
  await ui.stop();
  assert.match(Deno.readTextFileSync(`${world.home}/${nameOf(world)}`), /^\{"version":3.*a old/);
});

for (const content of ['{"version":1,"index":[{"ro', '{"version":99}', '{"version":1,"index":[7]}', "null", ""]) {
  Deno.test(`an unreadable file is set aside: ${content}`, async () => {
    await using world = tuiWorld();
    world.put(nameOf(world), content);
    const ui = await openTui(world);
    await ui.sees("WARN: the last session cannot be read");
    await ui.stop();
    assert.equal(Deno.readTextFileSync(`${world.home}/sessions/${stored(world)[1]}`), content);
  });
}

Deno.test("another folder's file under the same hash is neither restored nor overwritten", async () => {
  await using world = tuiWorld();
  const first = await openTui(world);
  first.enter("theirs");
  await first.sees("pong");
  await first.stop();
  const path = `${world.home}/${nameOf(world)}`;
  const theirs = Deno.readTextFileSync(path).replace(world.cwd, "/elsewhere");
  world.put(path, theirs);
  const second = await openTui(world, { ready: "Type a message" });
  second.enter("mine");
  await second.sees("pong");
  await second.stop();
  await openTui(world, { ready: "> mine" });
  assert.equal(Deno.readTextFileSync(path), theirs);
});

Deno.test("two UIs in one folder lose nothing: the next start has both conversations", async () => {
  await using world = tuiWorld(({ last }) => `re ${last}`);
  const both = [await openTui(world), await openTui(world, { ready: "another arbiter is open" })];
  for (const [i, ui] of both.entries()) {
    ui.enter(`from-${i}`);
    await ui.sees(`re from-${i}`);
  }
  for (const ui of both) await ui.stop();
  await openTui(world, { ready: /re from-0 +│ re from-1/ });
  assert.deepEqual(stored(world), [`${folderHash(world.cwd)}.json`]);
});

Deno.test("a save that fails is reported, and again at exit", async () => {
  await using world = tuiWorld();
  const ui = await openTui(world);
  Deno.removeSync(`${world.home}/sessions`);
  ui.enter("go");
  assert.equal((await ui.sees("pong")).match(/ERR: the session is not saved/g)?.length, 1);
  await assert.rejects(ui.stop(), /cannot write/);
});

Deno.test("a crash gives the terminal back and saves the session before it is reported", async () => {
  await using world = tuiWorld(() => ({ ending: "hang" }));
  const ui = await openTui(world);
  ui.enter("keep this");
  await asked(world, "keep this");
  ui.listener!.crash(new Error("boom"));
  await assert.rejects(ui.exited, /boom/);
  assert.equal(ui.listener, undefined);
  await openTui(world, { ready: "> keep this" });
});

Deno.test("a reply that was streaming at exit comes back, marked as interrupted", async () => {
  await using world = tuiWorld(() => ({ text: "half a reply", ending: "hang" }));
  const first = await openTui(world);
  first.enter("go");
  await first.sees("half a reply");
  await first.stop();
  await openTui(world, { ready: "> go\n\nhalf a reply\n[interrupted]\n" });
});

const V2_PANE = { agent: "index", title: "Old", titled: true, totals: { input_tokens: 1, output_tokens: 2 } };

Deno.test("a version 2 file opens whole, with a line for each of its tool calls, and is saved as version 3", async () => {
  await using world = tuiWorld();
  const index = [
    { role: "user", content: "[CONVERSATION SUMMARY]\nthe gist\n[END CONVERSATION SUMMARY]" },
    { role: "user", content: "look", images: [{ mediaType: "image/png", data: "AAAA" }] },
    { role: "assistant", content: "Looking.\n/read a.txt\n/exec false\n" },
    {
      role: "user",
      content:
        "[TOOL RESULTS]\n[/read a.txt]\nhi\n[END READ]\n[/exec false]\nboom\n[exit 1]\n[END EXEC]\n[END TOOL RESULTS]",
    },
    { role: "assistant", content: "Seen." },
  ];
  const layout = { leaf: { ...V2_PANE, histories: { index } } };
  const rest = { focus: 0, models: {}, totals: V2_PANE.totals, shared_pad: "" };
  const path = world.put(nameOf(world), { version: 2, folder: world.cwd, layout, ...rest });
  const ready =
    "summarised\n│ the gist\n\n> look\n\nLooking.\n\n✓ read a.txt\n✗ exec false · exit 1\n  │ boom\n\nSeen.";
  await (await openTui(world, { ready })).stop();
  const saved = JSON.parse(Deno.readTextFileSync(path));
  assert.deepEqual([saved.version, saved.layout.leaf.histories], [3, { index }]);
  await openTui(world, { ready });
});

Deno.test("native calls, their results and their notes are kept, and reasoning is not", async () => {
  await using world = tuiWorld();
  const kept = [
    { role: "assistant", content: "", calls: [{ id: "c1", name: "read", arguments: "{}" }] },
    { role: "user", content: "", results: [{ id: "c1", ok: true, content: "hi" }], notes: { "a.txt": "v1" } },
  ];
  const index = [{ ...kept[0], reasoning: { model: "m", data: 1 } }, kept[1]];
  const path = world.put("sessions/any.json", "");
  const layout = { leaf: { ...V2_PANE, histories: { index } } };
  await new SessionWriter(path).write({ ...snapshotOf(), version: 3, folder: "/", layout });
  assert.deepEqual(leavesOf(parseSession(Deno.readTextFileSync(path)).layout)[0].histories, { index: kept });
});

Deno.test("what a summary has replaced is still shown after a restart, and leaving says how to come back", async () => {
  await using world = tuiWorld(({ n }) => n ? "the gist" : "pong");
  const first = await openTui(world);
  first.enter("go", "/compact");
  await first.sees("Compacted 2 messages");
  await first.stop();
  assert.match(first.output, /To come back, run arbiter in this folder\.\n$/);
  await openTui(world, { ready: /> go\n\npong\nCompacted 2 messages/ });
});

Deno.test("a delegated agent's history outlasts a restart, until /reset", async () => {
  await using world = scripted({
    one: "/agent helper first",
    two: "/agent helper second",
    three: "/agent helper third",
  });
  world.agent("helper");
  const first = await openTui(world);
  first.enter("one");
  await first.sees(/\ndone/);
  await first.stop();
  (await openTui(world)).enter("two", "/reset helper", "three");
  assert.match((await asked(world, /\nsecond$/)).all, /\nfirst\n/);
  assert.equal((await asked(world, /\nthird$/)).messages.length, 1);
});

Deno.test("a large session is written in the background, and the newest of overlapping saves wins", async () => {
  await using world = tuiWorld();
  const path = world.put("sessions/big.json", "{}");
  const writer = new SessionWriter(path);
  const messages = Array.from({ length: 500 }, (_, i) => ({ role: "user", content: `${i} "é"\n`.repeat(200) }));
  const saves = [writer.write({ messages })];
  assert.equal(Deno.readTextFileSync(path), "{}");
  const newest = { title: "x", messages: [...messages, { role: "assistant", content: "last" }] };
  saves.push(writer.write({ messages: [] }), writer.write(newest));
  await Promise.all(saves);
  assert.equal(Deno.readTextFileSync(path), JSON.stringify(newest));
  assert.deepEqual([stored(world), Deno.statSync(path).mode! & 0o777], [["big.json"], 0o600]);

  Deno.removeSync(`${world.home}/sessions`, { recursive: true });
  await writer.write(newest);
  await assert.rejects(writer.write({ messages }), /cannot write .*big\.json/);
});
