import assert from "node:assert/strict";
import { isReadOnly } from "../../src/local/permissions/read_only.ts";
import { replies } from "../support/model.ts";
import { asked, KEYS, openTui, tuiWorld } from "../support/terminal.ts";

const files = (folder: string) => [...Deno.readDirSync(folder)].map(({ name }) => name).sort();

Deno.test("y allows once, another key declines, and a allows that verb from then on", async () => {
  const writs = [..."abcd"].map((name) => `/exec touch ${name}\n`).join("");
  await using world = tuiWorld(replies(`/exec ls\n${writs}/write e\nx\n/endwrite\n`, "done"));
  const ui = await openTui(world);
  ui.enter("go");
  for (const [name, key] of [["touch a", "y"], ["touch b", "x"], ["touch c", "a"], ["+x", "n"]]) {
    await ui.sees(new RegExp(`${RegExp.escape(name)}\\n[^┃]*y yes`));
    ui.press(key);
  }
  await ui.sees("✗ 6 tool calls (2 failed)");
  await asked(world, "[/exec touch b]\nERR: user declined");
  assert.deepEqual([files(world.cwd), ui.bells], [["a", "c", "d"], 4]);
});

Deno.test("a command is shown whole with its controls visible, and can be paged through", async () => {
  await using world = tuiWorld(replies(`/exec rm first \x1b[8m\u202e ${"pad ".repeat(600)}last\n`, "done"));
  const ui = await openTui(world, { height: 20 });
  ui.enter("go");
  await ui.sees(/last\n─── \[PgUp shows more\. Run this command\?\]/);
  ui.press(KEYS.pageUp, KEYS.pageUp, KEYS.pageUp);
  await ui.sees(/rm first \\x1b\[8m\\u202e pad[^]*y yes/);
});

Deno.test("a write shows its path and diff", async () => {
  await using world = tuiWorld(replies("/write a.txt\none\n2\n/endwrite\n/write b.txt\nnew\n/endwrite\n", "done"));
  const path = world.put(`${world.cwd}/a.txt`, "one\ntwo\n");
  const ui = await openTui(world);
  ui.enter("go");
  await ui.sees("write a.txt (+1 -1)\n┃   @@ -1,2 +1,2 @@\n┃    one\n┃   -two\n┃   +2\n");
  assert.equal(Deno.readTextFileSync(path), "one\ntwo\n");
  ui.press("y");
  await ui.sees("write b.txt (new file, +1 -0)\n┃   +new\n");
  assert.equal(Deno.readTextFileSync(path), "one\n2\n");
});

Deno.test("keys typed before a question do not answer it, and the draft survives", async () => {
  await using world = tuiWorld(replies("/exec touch a\n", "done"));
  const ui = await openTui(world);
  ui.enter("go");
  ui.press("y", "a", "y");
  await ui.sees("Run this command?");
  ui.press("n");
  await ui.sees(/done[^]*❯ yay\n/);
  assert.deepEqual(files(world.cwd), []);
});

Deno.test("Esc declines and interrupts", async () => {
  await using world = tuiWorld(() => "/exec touch a\n/exec touch b\n");
  const ui = await openTui(world);
  ui.enter("go");
  await ui.sees("Run this command?");
  ui.press(KEYS.esc);
  await ui.sees(/declined[^]*\[interrupted\][^]*❯/);
  assert.deepEqual([files(world.cwd), world.model.calls.length], [[], 1]);
});

Deno.test("a question waits in the pane that asks, and a loop's comes to the focused pane", async () => {
  await using world = tuiWorld(({ last }) => /^(child|looped)$/.test(last) ? `/exec touch ${last}\n` : "done");
  world.agent("helper");
  const ui = await openTui(world);
  ui.enter("/pane helper child");
  await ui.sees("Ctrl-w w to answer here");
  ui.press("y");
  await ui.sees("❯ y ");
  ui.press(KEYS.backspace);
  ui.enter("/loop helper looped");
  await ui.sees(/^┃ loop-0\/helper wants to run/m);
  ui.press("y");
  await asked(world, "[/exec touch looped]");
  assert.deepEqual(files(world.cwd), ["looped"]);
  ui.chord("w");
  ui.press("y");
  await asked(world, "[/exec touch child]\nOK");
});

Deno.test("only a single plainly read-only command runs unasked", () => {
  const reads = [
    "ls -la src/*.ts",
    "grep -rn 'a|b; $x' .",
    'cat "a b"',
    "git status",
    "git log --oneline -5",
    "git branch -a",
    "find . -name '*.ts'",
    "rg foo",
    "date +%F",
  ];
  const others = [
    "",
    "rm a",
    "ls; rm a",
    "ls && rm a",
    "ls | sh",
    "cat a > b",
    "echo $(rm a)",
    'echo "`rm a`"',
    "ls\nrm a",
    "ls &",
    "X=1 ls",
    "./ls",
    "echo 'open",
    "git push",
    "git -c a=b status",
    "git branch -D x",
    "git diff --output=a",
    "git log '--out'put=a",
    "find . -delete",
    "find . -'exec' rm",
    "find *",
    "rg --pre sh x",
    "date -s now",
    "echo \\; a",
  ];
  assert.deepEqual(reads.filter((command) => !isReadOnly(command)), []);
  assert.deepEqual(others.filter(isReadOnly), []);
});
