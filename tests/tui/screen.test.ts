import assert from "node:assert/strict";
import { ctrl, isTitleCall, KEYS, openTui, tuiWorld } from "../support/terminal.ts";
import { replies } from "../support/model.ts";
import { until, World } from "../support/world.ts";

const numbered = (count: number, tail = "") => Array.from({ length: count }, (_, i) => `row-${i}${tail}`).join("\n");

Deno.test("a pane has its six rows of chrome, and a greeting until the first input", async () => {
  await using world = tuiWorld();
  const ui = await openTui(world, { width: 80, height: 24 });
  const rows = await ui.rows();
  const rule = "─".repeat(80);
  assert.match(rows[0], /^index +ollama\/index · 0 in · 0 out$/);
  assert.deepEqual([rows[1], ...rows.slice(-4)], [
    rule,
    rule,
    "❯",
    rule,
    "esc interrupt · pgup/dn scroll · /agents · /help",
  ]);
  assert.deepEqual(await ui.cursor(), { x: 2, y: 21 });
  await ui.sees("Type a message to begin");
  ui.enter("hello");
  assert.doesNotMatch(await ui.sees("> hello\n\npong"), /Type a message/);
  await ui.sees(/^index · A Fine Title +ollama\/index · 40 in · 10 out · \d+% context\n/);
});

Deno.test("the title is asked for once, and stays the first message if that fails", async () => {
  await using world = new World((call) => isTitleCall(call) ? { status: 400 } : `reply-${call.messages.length}`);
  const ui = await openTui(world);
  ui.enter("plan my week", "and the next");
  await ui.sees("reply-3");
  await until(() => world.model.calls.some(isTitleCall));
  assert.match(await ui.idle(), /^index · plan my week /);
  assert.equal(world.model.calls.filter(isTitleCall).length, 1);
});

Deno.test("Markdown is rendered while the reply is still streaming", async () => {
  const text = "# Head\n\nsome **strong** and [a link](https://example.com/x)\n\n```py\nreturn 1 # why\n```\n";
  await using world = tuiWorld(() => ({ text, ending: "hang" }));
  const ui = await openTui(world);
  ui.enter("go");
  await ui.sees("Head\n\nsome strong and a link (https://example.com/x)\n\n╭─ py\n  return 1 # why\n╰─");
  await ui.sees(/[⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏] thinking…/);
  assert.ok((await ui.cellAt("strong")).isBold());
  await until(async () => (await ui.cellAt("return")).isFgPalette());
  assert.ok((await ui.cellAt("# why")).isDim());
});

Deno.test("control sequences never reach the terminal, even when split across chunks", async () => {
  const chunks = ["a\x1b", "]0;evil", "\x07b\x1b[", "2Jc\x9b", "31m\u202ed end"];
  await using world = new World(() => ({ chunks, gapMs: 30 }));
  const ui = await openTui(world);
  ui.enter("go");
  await ui.sees(/^index · abcd end[^]*\nabcd end\n/);
  assert.doesNotMatch(ui.output, /evil|\u202e|\x9b/);
  assert.equal(ui.bells, 0);
});

Deno.test("NO_COLOR leaves weight and no colour", async () => {
  await using world = tuiWorld(() => `**${"`code` and ".repeat(20)}last**`);
  const ui = await openTui(world, { env: { NO_COLOR: "1" } });
  ui.enter("go", "/agents");
  assert.ok((await ui.cellAt("last")).isBold());
  assert.doesNotMatch(ui.output, /38;5|\[3\dm/);
});

Deno.test("the text of a broken attempt is withdrawn", async () => {
  await using world = tuiWorld(replies({ text: "half a thought\n", ending: "drop", gapMs: 20 }, "whole answer"));
  const ui = await openTui(world);
  ui.enter("go");
  assert.doesNotMatch(await ui.sees("whole answer"), /half a/);
});

Deno.test("a failed turn prints ERR, and the pane carries on", async () => {
  await using world = tuiWorld(replies({ status: 400, text: "no thanks" }, "fine"));
  const ui = await openTui(world);
  ui.enter("one", "two");
  await ui.sees(/ERR: .*no thanks[^]*fine/);
});

Deno.test("tool calls are counted on the tool row, and /verbose shows their raw lines", async () => {
  const release = Promise.withResolvers<string>();
  await using world = tuiWorld(({ n, last }) =>
    !last.includes("TOOL RESULTS") ? (n ? "/exec echo two\n" : "/exec echo one\n/exec false\n") : release.promise
  );
  const ui = await openTui(world);
  ui.enter("go");
  await ui.sees(/─── \[. 2 tool calls… \(1 failed\)\] ─/);
  release.resolve("done");
  assert.doesNotMatch(await ui.sees("✓ exec echo one\n✗ exec false · exit 1\n\ndone"), /\/exec/);
  ui.enter("/verbose", "again");
  await ui.sees(/Verbose is on[^]*\/exec echo two[^]*✓ exec echo two\n/);
  ui.enter("/verbose off", "/verbose maybe");
  await ui.sees(/Verbose is off[^]*ERR: usage: \/verbose \[on\|off\]/);
});

Deno.test("sub-agents that stream at once stay apart, dim and indented, and the header names one", async () => {
  await using world = tuiWorld(({ model }) =>
    model === "index"
      ? "/parallel\n/agent a x\n/agent b y\n/endparallel\n"
      : { chunks: [1, 2, 3].map((i) => `${model}${i} `), gapMs: 20, ending: "hang" }
  );
  for (const id of "ab") world.agent(id);
  const ui = await openTui(world);
  ui.enter("go");
  await ui.sees("  a\n  │ a1 a2 a3\n");
  await ui.sees("  b\n  │ b1 b2 b3\n");
  await ui.sees(/^index.* [ab]: thinking/);
  assert.ok((await ui.cellAt("a1")).isDim());
});

Deno.test("a redirect by the advisor is shown, and its CONTINUE is not", async () => {
  const verdicts = ["<signal>REDIRECT</signal><guidance>cite it</guidance>", "<signal>CONTINUE</signal>"];
  await using world = tuiWorld(({ model, n }) => model === "judge" ? verdicts.shift()! : `draft-${n}`);
  world.agent("gated", { advisor: { model: "ollama/judge", mode: "gate" } });
  const ui = await openTui(world);
  ui.enter("/send gated go");
  const screen = await ui.sees(/\[advisor redirect: gated\] cite it[^]*draft-2/);
  assert.equal(screen.match(/\[advisor/g)?.length, 1);
  assert.doesNotMatch(screen, /draft-0/);
});

Deno.test("paging moves by half the region, holds its place under new output, and Enter returns", async () => {
  const more = Promise.withResolvers<string>();
  await using world = tuiWorld(({ n }) => n ? more.promise : numbered(100));
  const ui = await openTui(world, { height: 26 });
  ui.enter("one", "two");
  await ui.sees("row-99\n\n> two\n");
  ui.press(KEYS.pageUp, KEYS.pageUp);
  const before = (await ui.sees("↑ 20 rows above")).split("\n").slice(1);
  more.resolve("x\ny\nz");
  assert.deepEqual((await ui.sees("↑ 24 rows above · 4 new")).split("\n").slice(1), before);
  ui.press(KEYS.pageDown);
  await ui.sees("↑ 14 rows above · 4 new");
  ui.press(...Array(30).fill(KEYS.pageUp));
  await ui.sees(/─\n> one\n\nrow-0\n/);
  ui.press(KEYS.enter);
  assert.doesNotMatch(await ui.sees("x\ny\nz"), /rows above/);
});

Deno.test("a resize rewraps from the source, and keeps a scrolled reader's place", async () => {
  await using world = tuiWorld(() => numbered(300, ` ${"wide ".repeat(12)}end\n`));
  const ui = await openTui(world);
  ui.enter("go");
  await ui.sees(/row-299 (wide ){12}end/);
  ui.resize(40, 20);
  await ui.sees(/row-299 (wide ){5}wide\n(wide ){6}end/);
  ui.resize(100, 30);
  ui.press(...Array(10).fill(KEYS.pageUp));
  await ui.sees(/row-239 (wide ){12}end\n─/);
  ui.resize(40, 30);
  await ui.sees(/row-239 /);
});

Deno.test("windows of a few cells, and hostile replies, neither crash nor hang it", async () => {
  const text = [
    "世界👍🏽".repeat(50),
    "x".repeat(200_000),
    ">".repeat(9000),
    "*a ".repeat(9000),
    "| a |\n|-|\n| 世 |",
    "fin",
  ];
  await using world = tuiWorld(() => ({ chunks: [text.join("\n\n")] }));
  const ui = await openTui(world);
  ui.enter("go");
  await ui.sees("fin");
  ui.chord("v");
  ui.chord("w");
  for (const [width, height] of [[2, 1], [2, 2], [3, 3], [5, 5], [12, 8], [30, 4], [25, 9]]) {
    ui.resize(width, height);
    ui.press("世界", KEYS.pageUp, KEYS.up, KEYS.pageDown, ctrl("u"), "/");
    await ui.sees("❯");
  }
  ui.resize(100, 30);
  ui.press(ctrl("u"), KEYS.enter);
  await ui.sees(/fin[^]*❯.*❯/);
});

Deno.test("a key redraws only the input row, and Ctrl-L everything", async () => {
  await using world = tuiWorld();
  const ui = await openTui(world);
  ui.press("a");
  await ui.sees("❯ a");
  ui.output = "";
  ui.press("b");
  assert.ok(ui.output.length < 120 && !ui.output.includes("─"), JSON.stringify(ui.output));
  ui.write("\x1b[1;1Hgarbage garbage");
  ui.press(ctrl("l"), ctrl("z"));
  assert.match(await ui.screen(), /^index {10}/);
  assert.equal(ui.suspensions, 1);
});

Deno.test("verbose shows each writ's lines whole and in their places, before the reply has ended", async () => {
  const long = `/exec echo ${"word ".repeat(60)}end`;
  const text = `Before.\n${long}\nBetween.\n/write a.txt\n**raw**\n/endwrite\nAfter.`;
  await using world = tuiWorld(() => ({ chunks: [text], ending: "hang" }));
  const ui = await openTui(world, { verbose: true });
  ui.enter("go");
  await ui.sees(/Before\.\n\/exec echo (word\s){60}end\nBetween\.\n\/write a\.txt\n\*\*raw\*\*\n\/endwrite\nAfter\./);
});

Deno.test("verbose withdraws the writ lines of a reply that broke off", async () => {
  await using world = tuiWorld(({ n }) =>
    [{ text: "/exec echo lost\n", ending: "drop" as const }, "/list"][n] ?? "done"
  );
  const ui = await openTui(world, { verbose: true });
  ui.enter("go");
  await ui.sees(/> go\n+↻ .*\n\n\/list\n\n✓ list\n\ndone/);
});

Deno.test("a long line of code keeps its indent when it wraps, and a table's lines are dim", async () => {
  await using world = tuiWorld(() => `\`\`\`\n${"code ".repeat(10)}\n\`\`\`\n\n| a |\n|---|\n| b |\n`);
  const ui = await openTui(world, { width: 40 });
  ui.enter("go");
  await ui.sees(/╭─\n {2}code.*\n {2}code.*\n╰─/);
  assert.ok((await ui.cellAt("┌")).isDim());
});

Deno.test("a narrow header shortens its statistics rather than cut a figure", async () => {
  await using world = tuiWorld();
  world.put("prices.json", { "ollama/index": { input: 10, output: 10 } });
  const ui = await openTui(world, { width: 62 });
  ui.enter("go");
  await ui.sees(/^index · A Fine Title +40 in · 10 out · \$0\.0005 · \d+% context\n/);
  ui.resize(48, 30);
  await ui.sees(/^index · A Fine Title +50 tok · \$0\.0005 · \d+% ctx\n/);
  ui.resize(16, 30);
  await ui.sees(/^index +50 tok\n/);
});
