import assert from "node:assert/strict";
import { sleep } from "../../src/base/async.ts";
import { asked, KEYS, openTui, scripted, tuiWorld } from "../support/terminal.ts";
import { until } from "../support/world.ts";

Deno.test("a loop stops when idle, at its maximum or on a failure, and stays listed until killed", async () => {
  await using world = tuiWorld(({ model, last, messages }) =>
    model === "broken"
      ? { status: 400, text: "refused" }
      : model === "busy" && !last.includes("TOOL RESULTS")
      ? "/exec ls\n"
      : `said-${messages.length}`
  );
  for (const id of ["idle", "busy", "broken"]) world.agent(id);
  const ui = await openTui(world, { width: 160, height: 60 });
  ui.enter("/loop idle think", "/loop --max 2 busy work", "/loop broken try", "/loop --max x idle y");
  for (const notice of ["[loop-0/idle DONE]", "[loop-1/busy MAX ITERS]", "[loop-2/broken FAILED] ollama/broken"]) {
    await ui.sees(notice);
  }
  await ui.sees("ERR: --max must be a whole number");
  assert.deepEqual(world.model.calls.filter(({ model }) => model === "idle").map(({ last }) => last), [
    "think",
    "Continue.",
  ]);
  ui.enter("/loops", "/log loop-0", "/log loop-1 2", "/inject loop-0 more");
  await ui.sees(/loop-0 +idle +stopped +2 +\d+s +DONE\nloop-1 +busy +stopped +2 +\d+s +MAX ITERS\n/);
  await ui.sees("[loop-0/idle #1]\nsaid-1\n[in:20 out:5]\n[loop-0/idle #2]\nsaid-3\n[in:20 out:5]\n");
  await ui.sees("> /log loop-1 2\nsaid-7\n[in:40 out:10]\n");
  await ui.sees("ERR: loop-0 has stopped");
  ui.enter("/kill loop-0", "/resume loop-0");
  await ui.sees("ERR: no loop 'loop-0'");
});

Deno.test("a suspended loop waits, injections replace prompts, and /watch ends with the loop", async () => {
  await using world = tuiWorld(({ last }) => `re ${last}`);
  const ui = await openTui(world, { height: 60 });
  ui.enter("/loop index start", "/suspend loop-0", "/inject loop-0 turn left", "/watch loop-0");
  await ui.sees(/re start[^]*watching loop-0/);
  ui.press(KEYS.enter);
  assert.doesNotMatch(await ui.sees("Detached from loop-0"), /watching/);
  await sleep(2300); // Longer than the pause between iterations, to see that none starts.
  ui.enter("/loops");
  await ui.sees(/loop-0 +index +suspended +1 +\d+s +re start/);
  ui.enter("/resume loop-0", "/watch loop-0");
  await ui.sees(
    /> \/watch loop-0\n\n.*#1\]\nre start\n.*\n\n.*#2\]\nre turn left\n.*\n\n.*#3\]\nre Continue\.[^]*DONE\]\nDetached/,
  );
});

Deno.test("/kill cancels the running turn", async () => {
  await using world = tuiWorld(() => ({ text: "x", ending: "hang" }));
  const ui = await openTui(world);
  ui.enter("/loop index work");
  const call = await asked(world, "work");
  await ui.sees("1 loop running");
  ui.enter("/kill loop-0", "/loops");
  await until(() => call.abandoned);
  assert.doesNotMatch(await ui.sees("Killed loop-0"), /FAILED/);
  await ui.sees("No loops.");
});

Deno.test("/watch and /log show an iteration that is still streaming, whenever they join it", async () => {
  await using world = tuiWorld(() => ({ chunks: ["first ", "second"], gapMs: 20, ending: "hang" }));
  const ui = await openTui(world, { height: 40 });
  ui.enter("/loop index work", "/watch loop-0");
  await ui.sees("[loop-0/index #1]\nfirst second");
  ui.enter("/log loop-0", "/watch loop-0");
  await ui.sees(/\/log loop-0\n.*#1\]\nfirst second\n\n> \/watch loop-0\n\n.*#1\]\nfirst second\n/);
});

Deno.test("a loop's tokens count in the header of the pane that started it", async () => {
  await using world = tuiWorld();
  const ui = await openTui(world);
  ui.enter("/loop --max 1 writer work");
  await ui.sees(/^index .* 20 in · 5 out\n/);
});

Deno.test("/log holds every round of an iteration", async () => {
  await using world = scripted({ go: "early finding\n/exec echo x\n" });
  const ui = await openTui(world);
  ui.enter("/loop --max 1 index go");
  await ui.sees("MAX ITERS");
  ui.enter("/log loop-0");
  await ui.sees("#1]\nearly finding\n✓ exec echo x\ndone\n");
});
