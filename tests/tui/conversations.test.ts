import assert from "node:assert/strict";
import { fromUtf8 } from "../../src/base/text.ts";
import { emptyConversation } from "../../src/tui/conversation/conversation.ts";
import { folderHash } from "../../src/tui/session/store.ts";
import { asked, KEYS, openTui, scripted, tuiWorld } from "../support/terminal.ts";
import { until } from "../support/world.ts";

Deno.test("/new starts afresh, and /sessions lists the latest first, filters, and goes back", async () => {
  await using world = tuiWorld(({ last }) => `re ${last}`);
  const first = await openTui(world);
  first.enter("/sessions");
  await first.sees("This folder has no earlier conversations.");
  first.enter("teal", "/new", "plum", "/clear", "lime");
  assert.doesNotMatch(await first.sees("re lime"), /plum/);
  assert.equal((await asked(world, "plum")).messages.length, 1);
  await first.stop();

  const ui = await openTui(world);
  ui.enter("/sessions");
  await ui.sees(/› .*just now · index · plum\n .* · teal\n.*Earlier conversations/);
  ui.press("TEA");
  assert.doesNotMatch(await ui.sees(/› .* · teal\n/), /plum/);
  ui.press(KEYS.enter);
  await ui.sees("> teal\n\nre teal");
  ui.enter("more");
  assert.deepEqual((await asked(world, "more")).messages.map(({ text }) => text), ["teal", "re teal", "more"]);
  await ui.sees("re more");
  ui.enter("/sessions");
  await ui.sees(/╌\n› .* · lime\n .* · plum\n─/);
  ui.press(KEYS.esc);
  await ui.sees(/re more[^╌]*$/);
});

Deno.test("a closed pane's conversation is kept, with the reply that was streaming", async () => {
  await using world = tuiWorld(() => ({ text: "half a reply", ending: "hang" }));
  const ui = await openTui(world);
  ui.chord("v");
  ui.enter("precious");
  await ui.sees("half a reply");
  ui.chord("c");
  await ui.sees("/sessions has its conversation");
  // These keys come before the list has loaded.
  ui.enter("/sessions", "prec");
  await ui.sees("> precious\n\nhalf a reply\n[interrupted]");
});

Deno.test("a conversation that cannot be archived stays in the session's file until it can", async () => {
  await using world = tuiWorld();
  const obstacle = world.put("conversations", "");
  const ui = await openTui(world);
  ui.enter("precious");
  await ui.sees("A Fine Title");
  ui.enter("/new");
  await ui.sees("ERR: the session is not saved");
  assert.match(Deno.readTextFileSync(`${world.home}/sessions/${folderHash(world.cwd)}.json`), /precious/);
  Deno.removeSync(obstacle);
  ui.enter("/sessions");
  await ui.sees(/› A Fine Title .* precious/);
});

Deno.test("a thousand conversations are listed, and damaged ones are named and kept", async () => {
  await using world = tuiWorld();
  const folder = `conversations/${folderHash(world.cwd)}`;
  const put = (i: number, body: string) => {
    const head = { version: 3, folder: world.cwd, saved_at: i, agent: "index", title: `talk-${i}.`, opening: "" };
    return world.put(`${folder}/${i}.jsonl`, `${JSON.stringify(head)}\n${body}`);
  };
  for (let i = 1; i < 1000; i++) put(i, JSON.stringify(emptyConversation()));
  const cutOff = put(1000, '{"agent":');
  world.put(`${folder}/bad.jsonl`, "\0");
  const ui = await openTui(world, { width: 200 });
  ui.enter("/sessions");
  await ui.sees(/WARN: 1 file in .* cannot be read[^]*1\/1000 .*\n› talk-1000\./);
  ui.press(KEYS.enter);
  await ui.sees(/ERR: cannot open .*1000\.jsonl: it is not valid JSON/);
  assert.ok(Deno.statSync(cutOff).isFile);
});

Deno.test("/export writes Markdown and replaces no file, and /copy sends the last reply's source", async () => {
  await using world = tuiWorld(({ n }) =>
    ["Let me see.\n/agent helper dig\n", "/exec cat absent\n", "Dug."][n] ?? "**All** 世界"
  );
  world.agent("helper");
  const ui = await openTui(world);
  ui.enter("/copy", "/export");
  await ui.sees(/no reply to copy yet[^]*nothing to export yet/);
  ui.enter("go");
  await ui.sees("A Fine Title");
  ui.enter("/export my talk.md", "/export my talk.md", "/copy");
  await ui.sees(/Exported to [^]*ERR: my talk\.md already exists[^]*Sent the last reply/);
  assert.match(
    Deno.readTextFileSync(`${world.cwd}/my talk.md`),
    /^# A Fine Title\n\n## You\n\ngo\n\n## index\n\nLet me see\.\n\n✓ `agent helper dig`\n\n> \*\*helper\*\*\n\n> ✗ `exec cat absent`[^]*> Dug\.\n\n## index\n\n\*\*All\*\* 世界\n$/,
  );
  assert.equal(fromUtf8(Uint8Array.fromBase64(/\]52;c;([\w+/=]+)/.exec(ui.output)![1])), "**All** 世界");
});

Deno.test("/find shows the newest match, moves between them, and finds text that is wrapped", async () => {
  const filler = "filler\n".repeat(100);
  await using world = scripted({ go: `one Needle a.b\n${filler}${"w".repeat(95)} needle a.b\n${filler}end` });
  const ui = await openTui(world);
  ui.enter("go");
  await ui.sees("A Fine Title");
  ui.enter("/find needle a.b");
  await ui.sees(/w{95}[^]*find needle a\.b · 1 of 2 /);
  ui.press(KEYS.up);
  await ui.sees(/one Needle[^]*2 of 2/);
  assert.ok((await ui.cellAt("Needle")).isInverse());
  ui.press(KEYS.esc);
  assert.doesNotMatch(await ui.sees("\nend\n"), /interrupted|of 2/);
  ui.enter("/find needle a.c");
  await until(async () => (await ui.screen()).includes("No match in the scrollback."));
});
