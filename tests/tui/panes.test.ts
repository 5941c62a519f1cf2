import assert from "node:assert/strict";
import { asked, ctrl, mouse, openTui, scripted, type TestTerminal, tuiWorld } from "../support/terminal.ts";
import { until } from "../support/world.ts";

/** Where each pane's prompt is, as `x,y`, in reading order. */
const prompts = async (ui: TestTerminal) =>
  (await ui.rows()).flatMap((row, y) => [...row.matchAll(/❯/g)].map(({ index }) => `${index},${y}`));

Deno.test("splits join as equal siblings or nest, take the focus, and collapse on close", async () => {
  await using world = tuiWorld();
  const ui = await openTui(world, { width: 92, height: 31 });
  ui.chord("v");
  ui.chord("v");
  assert.deepEqual(await prompts(ui), ["0,28", "32,28", "63,28"]);
  assert.doesNotMatch(await ui.screen(), /esc interrupt|Type a message/);
  ui.chord("s");
  assert.deepEqual(await prompts(ui), ["63,12", "0,28", "32,28", "63,28"]);
  const visited = [];
  for (const key of ["w", ctrl("w"), "w", "w"]) {
    ui.chord(key);
    visited.push(await ui.cursor());
  }
  assert.deepEqual(visited.map(({ x, y }) => `${x - 2},${y}`), ["0,28", "32,28", "63,12", "63,28"]);
  ui.chord("c");
  assert.deepEqual(await prompts(ui), ["0,28", "32,28", "63,28"]);
  assert.deepEqual(await ui.cursor(), { x: 2, y: 28 });
  const cell = (x: number, y: number) => ui.emulator.buffer.active.getLine(y)!.getCell(x)!;
  assert.deepEqual([!!cell(0, 1).isFgPalette(), !!cell(32, 1).isFgPalette()], [true, false]);
  assert.deepEqual([!!cell(0, 28).isDim(), !!cell(32, 28).isDim()], [false, true]);
});

Deno.test("a split with no room, a ninth pane and closing the last pane are refused", async () => {
  await using world = tuiWorld();
  const ui = await openTui(world, { width: 48, height: 16 });
  for (const key of "vsc") ui.chord(key);
  await ui.sees(/24\scolumns[^]*8\srows[^]*ERR: the last pane stays open/);
  ui.resize(49, 17);
  for (const key of "vs") ui.chord(key);
  assert.equal((await prompts(ui)).length, 3);
  ui.resize(400, 40);
  for (let i = 0; i < 6; i++) ui.chord("v");
  await ui.sees("ERR: 8 panes are open");
  assert.equal((await prompts(ui)).length, 8);
});

Deno.test("z zooms and back, an unknown chord key is swallowed, and a chord lapses", async () => {
  await using world = tuiWorld();
  const ui = await openTui(world, { width: 100, height: 30 });
  ui.chord("v");
  ui.chord("z");
  await ui.sees("pane 2 of 2, zoomed");
  assert.deepEqual(await prompts(ui), ["0,27"]);
  ui.chord("z");
  assert.equal((await prompts(ui)).length, 2);
  ui.chord("qhi");
  await ui.sees("❯ hi\n");
  ui.press(ctrl("w"));
  await ui.sees("z zoom");
  await until(async () => !(await ui.screen()).includes("z zoom"));
  ui.press("v");
  await ui.sees("❯ hiv\n");
});

Deno.test("panes run at once on their own histories, and closing one cancels only its turn", async () => {
  await using world = tuiWorld(({ last }) => ({ text: `on ${last}\n`, ending: "hang" }));
  const ui = await openTui(world);
  ui.enter("left");
  ui.chord("v");
  ui.enter("right", "never sent");
  await ui.sees(/on left +│ on right/);
  const [left, right] = [await asked(world, "left"), await asked(world, "right")];
  assert.equal(right.messages.length, 1);
  ui.chord("c");
  await until(() => right.abandoned);
  assert.deepEqual([left.abandoned, world.model.calls.length], [false, 2]);
});

Deno.test("/pane leaves the focus, and hands back the first result only", async () => {
  await using world = tuiWorld(({ model, messages }) => model === "helper" ? `found-${messages.length}` : "noted");
  world.agent("helper");
  const ui = await openTui(world);
  ui.enter("/pane nobody x", `/pane helper ${"t".repeat(100)}`);
  const { last } = await asked(world, "PANE RESULT");
  assert.equal(last, `[PANE RESULT from 'helper' (task: ${"t".repeat(79)}…)]\nfound-1\n[END PANE RESULT]`);
  await ui.sees(/ERR: unknown agent "nobody"[^]*noted/);
  assert.equal((await ui.cursor()).x, 2);
  ui.chord("w");
  ui.enter("more");
  await ui.sees("found-3");
  assert.doesNotMatch((await ui.idle()).replace("[PANE RESULT", ""), /PANE RESULT/);
});

Deno.test("an agent's /pane returns at once, and a failed child reports ERR", async () => {
  await using world = tuiWorld(({ model, n }) =>
    model === "helper" ? { status: 400, text: "broke" } : n ? "ok" : "/pane helper dig\n"
  );
  world.agent("helper");
  const ui = await openTui(world);
  ui.enter("go");
  await asked(world, /\[\/pane helper dig\]\nOK:/);
  await asked(world, /^\[PANE RESULT from 'helper' \(task: dig\)\]\nERR: .*broke/);
  await ui.sees(/│ helper · dig/);
});

Deno.test("/pane takes a task of several lines, stacks when narrow, and answers the agent that opened it", async () => {
  await using world = scripted({ start: "/pane helper first\nsecond\n/endpane\n" });
  for (const id of ["lead", "helper"]) world.agent(id);
  const ui = await openTui(world, { width: 40 });
  ui.enter("/send lead start");
  assert.equal((await asked(world, /^first\nsecond$/)).model, "helper");
  assert.equal((await asked(world, "[PANE RESULT from")).model, "lead");
  // A quick model can answer twice before the next frame is drawn.
  await until(async () => (await prompts(ui)).length === 2, "the second pane");
  assert.deepEqual(await prompts(ui), ["0,12", "0,27"]);
});

Deno.test("the wheel scrolls the pane under it and a click focuses one, until /mouse off", async () => {
  await using world = tuiWorld(() => "row\n".repeat(60));
  const ui = await openTui(world);
  ui.enter("go");
  ui.chord("v");
  await ui.sees("A Fine Title");
  assert.equal(ui.emulator.modes.mouseTrackingMode, "vt200");
  ui.press(mouse("wheelUp", 5, 5), mouse("wheelUp", 5, 5), mouse("wheelDown", 5, 5));
  await ui.sees(/↑ 3 rows above │/);
  assert.equal((await ui.cursor()).x, 54);
  ui.press(mouse("click", 5, 5), "\x1b[<0;6;6m");
  assert.equal((await ui.cursor()).x, 2);
  ui.enter("/mouse off");
  await ui.sees("The mouse is the terminal's again.");
  assert.equal(ui.emulator.modes.mouseTrackingMode, "none");
  await ui.stop();
  assert.equal((await openTui(world)).emulator.modes.mouseTrackingMode, "none");
});
