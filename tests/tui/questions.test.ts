import assert from "node:assert/strict";
import { isReadOnly } from "../../src/local/permissions/read_only.ts";
import { succeeds, testNeeding } from "../support/needs.ts";
import { replies } from "../support/model.ts";
import { asked, ctrl, KEYS, mouse, openTui, pasted, scripted, tuiWorld } from "../support/terminal.ts";

const files = (folder: string) => [...Deno.readDirSync(folder)].map(({ name }) => name).sort();

Deno.test("y and n answer at once, and a allows only what it shows, after Enter, until it is taken back", async () => {
  const commands = ["touch a", "touch b", "git init -q c", "git init -q d", "touch e"];
  await using world = scripted({
    go: commands.map((line) => `/exec ${line}\n`).join(""),
    again: "/exec git init -q f",
  });
  const ui = await openTui(world);
  ui.enter("go");
  await ui.allow("touch a");
  await ui.sees(/┃ +touch b[^]*y yes/);
  ui.press("n");
  await ui.sees(/┃ +git init -q c/);
  ui.press("a");
  await ui.sees("enter always allows git init …");
  assert.deepEqual(files(world.cwd), ["a"]);
  ui.press(KEYS.enter);
  await ui.allow("touch e");
  await asked(world, "[/exec touch b]\nERR: user declined");
  assert.deepEqual([files(world.cwd), ui.bells], [["a", "c", "d", "e"], 4]);
  ui.enter("/permissions", "/permissions revoke 2", "/permissions revoke 1", "again");
  await ui.sees(/1 +git init …\n[^]*no permission 2[^]*No longer allowed: git init …[^]*┃ +git init -q f/);
});

Deno.test("always for writes covers the folder, and a destructive command offers no always", async () => {
  await using world = scripted({ go: "/write a\n1\n/endwrite\n/write b/c\n2\n/endwrite\n/exec rm -rf b\n" });
  const ui = await openTui(world);
  ui.enter("go");
  await ui.sees("Write a?");
  ui.press("a");
  await ui.sees("always allows writes in the working folder");
  ui.press(KEYS.enter);
  assert.doesNotMatch(await ui.sees(/┃ +rm -rf b[^]*y yes/), /a always/);
  ui.press("n");
  ui.enter("/permissions clear", "/permissions");
  await ui.sees("Nothing is always allowed. At a question");
  assert.deepEqual(files(world.cwd), ["a", "b"]);
});

Deno.test("a verb in an agent's approve always asks, uncut, whatever has been allowed", async () => {
  const note = `${"word ".repeat(60)}end`;
  await using world = scripted({
    go: "/write a\n1\n/endwrite\n",
    gated: `/write b\n2\n/endwrite\n/mem write ${note}\n/exec ls\n`,
  });
  world.agent("careful", { approve: ["/write", "/mem", "/exec"] });
  const ui = await openTui(world);
  ui.enter("go", "/send careful gated");
  await ui.sees("Write a?");
  ui.press("a", KEYS.enter);
  assert.doesNotMatch(await ui.sees("Write b?"), /a always/);
  ui.press("y");
  assert.equal((await ui.sees("Allow this /mem?")).match(/┃.*/g)!.join().match(/word/g)!.length, 60);
  await ui.allow("end");
  await ui.allow("ls");
  await asked(world, "[/exec ls]");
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
  await using world = tuiWorld(
    replies("/read a.txt\n/write a.txt\none\n2\n/endwrite\n/write b.txt\nnew\n/endwrite\n", "done"),
  );
  const path = world.put(`${world.cwd}/a.txt`, "one\ntwo\n");
  const ui = await openTui(world);
  ui.enter("go");
  await ui.sees("write a.txt +1 −1\n┃   @@ -1,2 +1,2 @@\n┃    one\n┃   -two\n┃   +2\n");
  assert.equal(Deno.readTextFileSync(path), "one\ntwo\n");
  ui.press("y");
  await ui.sees("write b.txt +1 −0 (new file)\n┃   +new\n");
  assert.equal(Deno.readTextFileSync(path), "one\n2\n");
});

Deno.test("typing never answers: keys edit a draft, Esc sets it aside, and it comes back", async () => {
  await using world = scripted({ go: "/exec touch a\n" });
  const ui = await openTui(world);
  ui.enter("go");
  ui.press("x");
  await ui.sees("esc sets your draft aside to answer");
  ui.press(..."any", ...Array(4).fill(KEYS.backspace), ..."yes no");
  await ui.sees("❯ yes no\n");
  ui.press(KEYS.esc);
  await ui.sees(/y yes.*\n❯\n/);
  ui.press(KEYS.up, KEYS.down, KEYS.left, KEYS.enter, KEYS.pageUp, mouse("wheelDown", 1, 5), pasted("y"), ctrl("u"));
  ui.press(..."also");
  await ui.sees(/Run this command\?[^]*❯ also\n/);
  ui.press(ctrl("u"), "n");
  await ui.sees(/done[^]*❯ yes no\n/);
  assert.deepEqual(files(world.cwd), []);
});

Deno.test("Ctrl-N declines with the draft as a message for the agent", async () => {
  await using world = scripted({ go: "/exec touch a\n" });
  const ui = await openTui(world);
  ui.enter("go");
  await ui.sees("y yes");
  ui.press("call it b", ctrl("n"));
  await asked(world, "ERR: user declined: call it b");
  await ui.sees(/✗ exec touch a\n {2}│ ERR: user declined: call it b[^]*❯\n/);
});

Deno.test("at the round limit it asks whether to go on", async () => {
  await using world = tuiWorld(({ n }) => `/exec echo ${n}\n`);
  world.agent("slow", { max_rounds: 2 });
  const ui = await openTui(world);
  ui.enter("/send slow go");
  await ui.allow("slow is not done after 2 rounds");
  await ui.sees(/✓ exec echo 2[^]*Go on for 2 more rounds\?/);
  ui.press("n");
  await ui.sees("ERR: slow was not done after 2 rounds");
  assert.equal(world.model.calls.length, 4);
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

const sandboxTest = testNeeding("bubblewrap", succeeds("bwrap", "--ro-bind", "/", "/", "true"));

sandboxTest(
  "a sandboxed command asks only if it is destructive, and the user's own is outside the sandbox",
  async () => {
    await using world = scripted({ go: "/exec touch agent\n/exec rm -rf x\n" });
    world.put(`${world.cwd}/plan.md`, "### Phase 1: A\n**Agent:** direct\n**Task:** touch planned\n");
    const ui = await openTui(world, { sandbox: "read-only" });
    await ui.sees("sandbox: read-only");
    ui.enter("!touch mine", "/plan execute plan.md", "go");
    await ui.sees(/✗ exec touch planned[^]*✗ exec touch agent[^]*┃ +rm -rf x/);
    assert.deepEqual(files(world.cwd), ["mine", "plan.md"]);
  },
);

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
