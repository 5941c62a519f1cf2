import assert from "node:assert/strict";
import { MB } from "../../src/base/text.ts";
import { asked, ctrl, KEYS, openTui, pasted, tuiWorld } from "../support/terminal.ts";
import { until } from "../support/world.ts";

const { left, right, home, end, backspace, up, down, tab, enter } = KEYS;

Deno.test("each editing key does what the manual says", async () => {
  await using world = tuiWorld();
  const ui = await openTui(world);
  const cases: [string[], string][] = [
    [["ac", left, "b", right, "d"], "abcd"],
    [["ac", ctrl("b"), "b", ctrl("f"), "d"], "abcd"],
    [["b", home, "a", end, "c", ctrl("a"), "<", ctrl("e"), ">"], "<abc>"],
    [["a👨‍👩‍👧e\u0301b", left, backspace, ctrl("h")], "ab"],
    [["abc", home, KEYS.delete, ctrl("d")], "c"],
    [["one two three", KEYS.altLeft, KEYS.altLeft, "<", KEYS.altRight, ">"], "one <two> three"],
    [["one two", KEYS.altBackspace, "2"], "one 2"],
    [["keep drop", KEYS.altLeft, ctrl("k"), "it"], "keep it"],
    [["all of it", KEYS.altLeft, ctrl("u"), "new"], "new"],
    [["/ver", tab, "on"], "/verbose on"],
    [["/lo", tab, "|"], "/lo|"],
    [["/loo", tab, "|"], "/loop|"],
    [["/use wri", tab, "|"], "/use wri |"],
    [["src", pasted("/a.ts")], "src/a.ts"],
  ];
  for (const [keys, expected] of cases) {
    ui.press(...keys);
    assert.equal((await ui.rows()).at(-3), `❯ ${expected}`);
    ui.press(ctrl("c"));
  }
  ui.press("世界x", left, left);
  assert.equal((await ui.cursor()).x, 4);
});

Deno.test("Alt-Enter, Ctrl-J and a trailing backslash add lines, and the input grows to five rows", async () => {
  await using world = tuiWorld();
  const ui = await openTui(world);
  ui.press("a", KEYS.altEnter, "b", ctrl("j"), "c\\", enter, "d");
  await ui.sees("─\n❯ a\n  b\n  c\n  d\n─");
  ui.press(up, "!", down, ctrl("j"), "e", ctrl("j"), "f");
  await ui.sees("─\n❯ b\n  c!\n  d\n  e\n  f\n─");
  ui.press(enter);
  assert.equal((await asked(world, /f$/)).last, "a\nb\nc!\nd\ne\nf");
});

Deno.test("a paste never submits, even split over reads or unmarked, and keeps its tabs", async () => {
  await using world = tuiWorld();
  const ui = await openTui(world);
  ui.press("\x1b[200~all:\r\tcc \x1b[31mx\r", "/quit\r\x1b[20", "1~");
  await ui.sees(/❯ all:\n.*cc x\n {2}\/quit/);
  ui.press("line\r".repeat(200));
  assert.equal(world.model.calls.length, 0);
  ui.press(enter);
  assert.equal((await asked(world, "all:")).last, `all:\n\tcc x\n/quit\n${"line\n".repeat(200).trim()}`);
});

Deno.test("a megabyte paste is folded and sent whole, and one past the limit is refused", async () => {
  await using world = tuiWorld();
  const ui = await openTui(world);
  ui.press(pasted("x".repeat(4 * MB + 1)));
  await ui.sees("ERR: a message may be 4 MiB at most");
  const text = "0123456789abcde\n".repeat(MB / 16).trim();
  ui.enter("/model index openai/big");
  ui.press(pasted(text));
  await ui.sees("❯ [paste #1 +65536 lines]");
  ui.press(enter);
  assert.ok((await asked(world, "0123")).last === text);
  await ui.sees("… 65516 more lines");
});

Deno.test("input history skips repeats, keeps the draft, and is merged across panes and runs", async () => {
  await using world = tuiWorld();
  const first = await openTui(world);
  first.enter("one", "two", "two");
  await asked(world, "two");
  first.press("draft", up);
  await first.sees("❯ two\n");
  first.press(up, up);
  await first.sees("❯ one\n");
  first.press(down, down);
  await first.sees("❯ draft\n");
  first.chord("v");
  first.press("a", ctrl("j"), "b", enter, "one", enter, ctrl("d"));
  assert.equal(await first.exited, 0);
  assert.equal(Deno.readTextFileSync(`${world.home}/history`), "two\na␤b\none\n");

  const second = await openTui(world);
  second.press(up, up);
  await second.sees(/❯ a\n.* {2}b\n/);
});

Deno.test("Esc clears the input and aborts the turn, and queued input carries on", async () => {
  await using world = tuiWorld(({ n }) => n ? `reply-${n}` : { text: "partial\n", ending: "hang" });
  const ui = await openTui(world);
  ui.enter("first", "second", "third");
  await ui.sees("partial");
  ui.enter("/status");
  await ui.sees(/partial[^]*turn +in flight[^]*queue +2 waiting[^]*> second\n> third\n─+ queued \(2 waiting\)/);
  ui.press("unsent", KEYS.esc);
  await ui.sees(/\[interrupted\]\n\n> second\n\nreply-1\n\n> third\n\nreply-2[^]*❯\n/);
  await until(() => world.model.calls[0].abandoned);
  assert.equal((await asked(world, "second")).messages[1].text, "partial\n\n[interrupted by the user]");
});

Deno.test("a full queue refuses more input", async () => {
  await using world = tuiWorld(() => ({ ending: "hang" }));
  const ui = await openTui(world);
  ui.enter(...Array.from({ length: 102 }, (_, i) => `m${i}`));
  await ui.sees(/ERR: 100 inputs are already waiting[^]*queued \(100 waiting\)/);
});
