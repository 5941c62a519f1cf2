import assert from "node:assert/strict";
import { MB } from "../../src/base/text.ts";
import { asked, ctrl, KEYS, openTui, pasted, scripted, tuiWorld } from "../support/terminal.ts";

const { up, down, right, tab, enter, esc, backspace } = KEYS;
const PNG = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==";

Deno.test("the menu offers commands, agents, models and loops; the arrows move and → takes", async () => {
  await using world = tuiWorld(() => ({ ending: "hang" }));
  const ui = await openTui(world);
  ui.press("/res");
  await ui.sees(/› \/reset \[agent\] .*\n {2}\/resume <loop-id> .*\n─+\n❯ \/res/);
  ui.press(down, down, up, right);
  await ui.sees("❯ /resume\n");
  ui.press(ctrl("u"), "/loop wri");
  await ui.sees(/› writer +\w/);
  ui.press(right, "go", enter, "/watch ");
  await ui.sees(/› loop-0 +writer, running/);
  ui.press(ctrl("u"), "/model index scripted");
  await ui.sees("› ollama/scripted:latest");
  ui.press(down, enter, enter);
  await ui.sees("index now runs on ollama/scripted:latest");
  // A recalled command opens no menu, so ↑ goes on through the history.
  ui.enter("/loops");
  ui.press(up, up, up);
  await ui.sees("❯ /loop writer go\n");
});

Deno.test("@ offers the folder's files, without what Git ignores", async () => {
  await using world = tuiWorld();
  const files = {
    ".gitignore": "dist/\n",
    "dist/up.js": "",
    "src/upload.ts": "",
    "my notes.txt": "noted",
    "setup.md": "",
  };
  for (const [name, text] of Object.entries(files)) world.put(`${world.cwd}/${name}`, text);
  const ui = await openTui(world);
  ui.press("see @up");
  await ui.sees(/╌\n› src\/upload\.ts\n {2}setup\.md\n─/);
  ui.press(tab, "and @note");
  await ui.sees("› my notes.txt");
  ui.press(right, enter);
  assert.match((await asked(world, /see @src\/upload\.ts and @"my notes\.txt"$/)).last, /noted/);
});

Deno.test("@ attaches text and pictures; what is missing, binary or huge stays text", async () => {
  await using world = tuiWorld();
  world.put(`${world.cwd}/a.txt`, "plain words");
  world.put(`${world.cwd}/long.log`, "0123456789\n".repeat(10_000));
  Deno.writeFileSync(`${world.cwd}/p.png`, Uint8Array.fromBase64(PNG));
  Deno.writeFileSync(`${world.cwd}/a.bin`, new Uint8Array([0, 255, 0, 1, 254, 0, 0, 7, 128]));
  Deno.truncateSync(world.put(`${world.cwd}/huge`, ""), 17 * MB);
  const ui = await openTui(world, { width: 160 });
  const message = "see (@a.txt), @p.png @long.log @a.bin @huge @absent @. me@a.txt";
  ui.enter(message);
  const { last, body } = await asked(world, message);
  assert.deepEqual(
    last.match(/^\[ATTACHED FILE .*/gm),
    ["a.txt", "p.png", "long.log"].map((name) => `[ATTACHED FILE ${name}]`),
  );
  assert.ok(last.includes("plain words") && JSON.stringify(body).includes(PNG));
  await ui.sees(
    /Attached a\.txt[^]*first 64 KiB.*\nWARN: a\.bin is not attached.*\nWARN: huge is not attached: it is 17 MiB/,
  );
});

Deno.test("/more reads on in a later turn", async () => {
  await using world = tuiWorld(({ last, all }) => last === "on" ? /\/more r\w+ \d+-\d+/.exec(all)![0] : "done");
  world.put(`${world.cwd}/long.log`, `${"0123456789\n".repeat(6200)}the end`);
  (await openTui(world)).enter("@long.log", "on");
  await asked(world, /TOOL RESULTS[^]*the end/);
});

Deno.test("a typed ! runs a command unasked, and the next message carries its output once", async () => {
  await using world = tuiWorld();
  const ui = await openTui(world);
  ui.press("!");
  await ui.sees(/\[shell command\] ─+\n!\n/);
  ui.press(backspace);
  await ui.sees("─\n❯\n");
  ui.enter("!echo $((6*7)) | tee f; exit 2", "why", "again");
  await ui.sees("✗ ! echo $((6*7)) | tee f; exit 2 · exit 2\n  │ 42\n");
  assert.match((await asked(world, /why$/)).last, /\n42\n\[exit 2\]\n/);
  await asked(world, /^again$/);
  ui.press(up, up, up);
  await ui.sees("\n! echo $((6*7))");
});

Deno.test("a ! that is pasted, recalled from a paste, on a later line or in a plan runs nothing", async () => {
  await using world = tuiWorld(({ n }) => `reply-${n}`);
  world.put(`${world.cwd}/plan`, "!touch c\n/ask !touch d\n");
  const ui = await openTui(world);
  ui.press(pasted("!touch a"), enter, up, enter);
  ui.press(`!touch b\r${"#\r".repeat(300)}`, enter, pasted("/status\n!touch e"), enter);
  ui.enter("/plan execute plan");
  await ui.sees("[plan] complete");
  await asked(world, /^!touch a$/);
  assert.deepEqual([...Deno.readDirSync(world.cwd)].map(({ name }) => name), ["plan"]);
});

Deno.test("/steer and Ctrl-S reach the running turn, while Enter queues and ↑ takes that back", async () => {
  const held = Promise.withResolvers<string>();
  await using world = tuiWorld(({ n }) => n ? "done" : held.promise);
  const ui = await openTui(world);
  ui.enter("go");
  await asked(world, "go");
  ui.enter("/steer use python", "later", "never");
  ui.press(up);
  await ui.sees(/↳ steering: use python\n> later\n.*1 waiting.*\n❯ never\n/);
  ui.press(ctrl("u"), "and tests", ctrl("s"));
  held.resolve("/exec echo step\n");
  await ui.sees("✓ exec echo step\n\n> use python\n\n> and tests\n\ndone\n\n> later\n\ndone");
  assert.match(world.model.calls[1].all, /use python[^]*and tests/);
  assert.ok(world.model.calls.every(({ all }) => !/\nnever$/.test(all)));
});

Deno.test("steering that no turn reads becomes the next message", async () => {
  await using world = scripted({ go: { text: "busy\n", ending: "hang" } });
  const ui = await openTui(world);
  ui.enter("/steer go");
  await ui.sees("> go\n\nbusy");
  ui.enter("queued", "/steer urgent");
  ui.press(esc);
  await ui.sees("[interrupted]\n\n> urgent\n\ndone\n\n> queued\n\ndone");
});

Deno.test("a draft that Esc clears comes back with Ctrl-Y, Ctrl-_ or ↑", async () => {
  await using world = tuiWorld();
  const ui = await openTui(world);
  for (const [i, key] of [ctrl("y"), ctrl("_"), up].entries()) {
    ui.press(`careful ${i}`, ctrl("c"));
    await ui.sees("❯\n");
    ui.press(key);
    await ui.sees(`❯ careful ${i}\n`);
    ui.press(ctrl("u"));
  }
});

Deno.test("Ctrl-R searches earlier input, and puts the choice in the input", async () => {
  await using world = tuiWorld();
  const ui = await openTui(world);
  ui.enter("fix the upload", "other", "test the upload");
  await ui.sees(/test the upload\n\npong/);
  ui.press(ctrl("r"), "upl");
  await ui.sees(/› test the upload\n {2}fix the upload\n.*Earlier input.*\n❯ upl\n/);
  ui.press(ctrl("r"), enter);
  await ui.sees("─\n❯ fix the upload\n");
});

Deno.test("Ctrl-G edits the draft in the user's editor, and a failure keeps it", async () => {
  await using world = tuiWorld();
  const editor = world.put(`${world.root}/editor`, 'grep -q edited "$1" && exit 3; echo " edited" >>"$1"');
  const ui = await openTui(world, { env: { VISUAL: `sh ${editor}` } });
  ui.press("draft", ctrl("g"));
  await ui.sees("❯ draft edited\n");
  ui.press(ctrl("g"));
  await ui.sees(/ERR: the editor exited with code 3[^]*❯ draft edited\n/);
  assert.deepEqual([...Deno.readDirSync(world.home)].filter(({ name }) => name.startsWith("draft")), []);
});

Deno.test("a paste keeps its first indent, even before a slash", async () => {
  await using world = tuiWorld();
  const ui = await openTui(world);
  for (const text of ["    if a:\n        b()", "  // note\n  c()", "\tone line"]) {
    ui.press(pasted(`\n${text}\n`), enter);
    assert.equal((await asked(world, text.trim())).last, text);
  }
});
