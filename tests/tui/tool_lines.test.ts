import assert from "node:assert/strict";
import { replies } from "../support/model.ts";
import { ctrl, isTitleCall, KEYS, openTui, scripted, tuiWorld } from "../support/terminal.ts";
import { World } from "../support/world.ts";

Deno.test("each call leaves a line, a failure its last lines, and Ctrl-O unfolds the rest", async () => {
  await using world = scripted({ go: "First.\n/read a.txt\n/exec seq 101 108; exit 3\n" });
  world.put(`${world.cwd}/a.txt`, "folded text\n");
  const ui = await openTui(world);
  ui.enter("go");
  await ui.allow("seq");
  const failure = "✗ exec seq 101 108; exit 3 · exit 3\n  │ … 3 earlier lines (Ctrl-O)\n  │ 104\n";
  const folded = await ui.sees(new RegExp(`First\\.\n\n✓ read a\\.txt\n${RegExp.escape(failure)}[^]*108\n\ndone`));
  assert.doesNotMatch(folded, /folded text|wants to/);
  ui.press(ctrl("o"));
  await ui.sees(/✓ read a\.txt\n {2}│ .*folded text[^]*exit 3\n {2}│ 101\n/);
  ui.press(ctrl("o"));
  await ui.sees(failure);
});

Deno.test("a change shows its diff, folded when long, for a sub-agent too, and after a restart", async () => {
  const body = Array.from({ length: 20 }, (_, i) => `line ${i}\n`).join("");
  await using world = scripted({ go: "/agent helper dig\n", dig: `Digging.\n/write a.txt\n${body}/endwrite\n` });
  world.agent("helper");
  const first = await openTui(world, { height: 40 });
  first.enter("go");
  await first.allow("+line 0");
  const shown = new RegExp(
    "✓ agent helper dig\n  helper\n  │ Digging.\n  │ ✓ write a.txt \\+20 −0\n(  │   │ \\+line \\d+\n){14}" +
      "  │   │ … 6 more lines \\(Ctrl-O\\)\n  │ done\n\ndone",
  );
  await first.sees(shown);
  await first.stop();
  const second = await openTui(world, { height: 40 });
  await second.sees(shown);
  second.press(ctrl("o"));
  await second.sees("+line 19");
});

Deno.test("a running command shows its latest output, and one that never ends leaves the keys working", async () => {
  await using world = scripted({ go: "/exec yes again\n" });
  const ui = await openTui(world);
  ui.enter("go");
  await ui.allow("yes again");
  await ui.sees(/● exec yes again\n( {2}│ again\n){5}\n/);
  ui.press("typed");
  await ui.sees("❯ typed");
  ui.press(KEYS.esc);
  await ui.sees(/✗ exec yes again[^]*\[interrupted\]/);
});

Deno.test("reasoning is folded until Ctrl-O, and native calls get their lines", async () => {
  await using world = tuiWorld(replies({ thinking: "let me see", calls: [{ name: "list", input: {} }] }, "done"));
  const ui = await openTui(world, { model: "claude-sonnet-5-5" });
  ui.enter("go");
  assert.doesNotMatch(await ui.sees(/▸ reasoning.*\n✓ list.*\n\ndone/), /let me see/);
  ui.press(ctrl("o"));
  await ui.sees("▾ reasoning\n  let me see\n");
});

Deno.test("a retry shows its cause and its wait", async () => {
  await using world = tuiWorld(() => ({ status: 429, text: "slow down", headers: { "retry-after": "20" } }));
  const ui = await openTui(world, { width: 160 });
  ui.enter("go");
  await ui.sees(/attempt 2… in \d+s[^]*↻ .*HTTP 429.* · attempt 2 on ollama\/index in 20(\.\d)? s/);
});

Deno.test("the header shows how full the context is, until the history is cleared", async () => {
  await using world = tuiWorld();
  world.put("prices.json", { "ollama/index": { input: 0, output: 0, context: 100_000 } });
  const ui = await openTui(world);
  ui.enter("x".repeat(165_000));
  await ui.sees(/^index.* 5\d% context\n/);
  ui.enter("/reset");
  await ui.sees(/^index.* out\n/);
});

Deno.test("the bell rings after a long turn, and not after a short one", async () => {
  const now = performance.now.bind(performance);
  await using world = tuiWorld(({ last }) => {
    if (last === "long") performance.now = () => now() + 10_000;
    return `re ${last}`;
  });
  world.defer(() => void (performance.now = now));
  const ui = await openTui(world);
  ui.enter("short");
  await ui.sees("A Fine Title");
  assert.equal(ui.bells, 0);
  ui.enter("long");
  await ui.sees("re long");
  await ui.idle();
  assert.equal(ui.bells, 1);
});

Deno.test("an emoji in a title loses its skin tone, whose width terminals disagree on", async () => {
  await using world = new World((call) => isTitleCall(call) ? "Good 👍🏽 work" : "pong");
  const ui = await openTui(world);
  ui.enter("go");
  await ui.sees(/^index · Good 👍 +work .* context\n/);
});
