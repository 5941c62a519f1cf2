import assert from "node:assert/strict";
import { folderHash } from "../../src/tui/session/store.ts";
import { SessionWriter } from "../../src/tui/session/writer.ts";
import { asked, openTui, tuiWorld } from "../support/terminal.ts";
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
  await first.sees(/A Fine Title +60 in.*A Fine Title +40 in/);
  await first.stop();
  assert.equal(Deno.statSync(`${world.home}/${nameOf(world)}`).mode! & 0o777, 0o600);

  const second = await openTui(world);
  await second.sees(/^index · A Fine Title +60 in · 15 out │ writer · A Fine Title +40 in · 10 out/);
  const screen = await second.sees(/> left +│ > right[^]*Looking\. +│ re right[^]*✗ 1 tool call \(1 failed\)/);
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
  assert.match(Deno.readTextFileSync(`${world.home}/${nameOf(world)}`), /^\{"version":2.*a old/);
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

Deno.test("a restored summary is not shown as something that the user typed", async () => {
  await using world = tuiWorld(({ n }) => n ? "the gist" : "pong");
  const first = await openTui(world);
  first.enter("go", "/compact");
  await first.sees("Compacted 2 messages");
  await first.stop();
  await openTui(world, { ready: /Earlier messages, summarised\n│ the gist\n\n/ });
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
