import assert from "node:assert/strict";
import * as fc from "fast-check";
import { parsePhases } from "../../src/tui/loops/plan.ts";
import { asked, KEYS, openTui, tuiWorld } from "../support/terminal.ts";

const phase = (n: number, agent: string, dependsOn: string, task: string) =>
  `### Phase ${n}: Step ${n}\n**Agent:** ${agent}\n**Depends on:** ${dependsOn}\n**Task:** ${task}\n**Output:** x\n\n`;

Deno.test("phases run in order, are given what they depend on, and a direct one asks first", async () => {
  await using world = tuiWorld(({ n }) => `out-${n}`);
  const phases = phase(1, "index", "none", "look\naround") + phase(2, "direct", "none", "`echo hi | tee f`") +
    phase(3, "writer", "Phases 1 and 2", "write");
  world.put(
    `${world.cwd}/my plan.md`,
    `\ufeff# Plan: x\n## Phases\n${phases}## Risks\n/quit\n`.replaceAll("\n", "\r\n"),
  );
  const ui = await openTui(world, { height: 40 });
  ui.enter("/plan execute my plan.md");
  await ui.sees(/\[plan\] phase 1\/3: index — Step 1[^]*phase 2\/3: direct[^]*echo hi \| tee f[^]*y yes/);
  ui.press("y");
  await ui.sees("[plan] complete: 3 phases");
  assert.equal(world.model.calls[0].last, "look\naround");
  assert.equal(
    (await asked(world, "PRIOR")).last,
    "[PRIOR PHASE OUTPUTS]\nPhase 1 (Step 1):\nout-0\n\nPhase 2 (Step 2):\nhi\n[END PRIOR PHASE OUTPUTS]\n\nTASK:\nwrite",
  );
});

Deno.test("a plan stops at its first fault and says why", async () => {
  await using world = tuiWorld(() => ({ status: 400, text: "refused" }));
  const ui = await openTui(world, { width: 200, height: 60 });
  const never = phase(9, "index", "none", "never");
  const plans: [string | undefined, string][] = [
    [undefined, "there is no file"],
    ["just prose", "has no"],
    [phase(1, "", "none", "x") + never, "names no agent"],
    [phase(1, "ghost", "none", "x") + never, 'unknown agent "ghost"'],
    [phase(1, "index", "9", "x") + never, "depends on phase 9"],
    [phase(1, "direct", "none", "false") + never, "did not succeed"],
    [phase(1, "index", "none", "x") + never, "refused"],
    ["/plan execute 7.md\n/ask never", "executes itself"],
    ["/bogus\n/ask never", "unknown command /bogus"],
  ];
  for (const [i, [text, why]] of plans.entries()) {
    if (text) world.put(`${world.cwd}/${i}.md`, text);
    ui.enter(`/plan execute ${i}.md`);
    await ui.sees(new RegExp(`\\[plan\\] failed: .*${why}`));
  }
  assert.equal(world.model.calls.length, 1);
});

Deno.test("a file of commands runs line by line, until Esc", async () => {
  await using world = tuiWorld(({ n }) => n ? { text: "busy\n", ending: "hang" } : "first");
  world.put(`${world.cwd}/steps`, "# notes\n/ask one\n/use writer\n/mem write noted\n/ask two\n/ask never\n");
  const ui = await openTui(world);
  ui.enter("/plan execute steps");
  await ui.sees(/first[^]*Added to the scratchpad of writer[^]*busy/);
  ui.press(KEYS.esc);
  assert.doesNotMatch(await ui.sees("[interrupted]"), /never|failed/);
});

Deno.test("a task keeps whatever a code fence in it holds", async () => {
  const line = fc.oneof(
    fc.constantFrom("### Phase 7: no", "**Agent:** no", "# comment", ""),
    fc.stringMatching(/^[\w *#:]*$/),
  );
  await fc.assert(
    fc.property(fc.array(line), (lines) => {
      const task = `run\n\`\`\`\n${lines.join("\n")}\n\`\`\``;
      assert.deepEqual(parsePhases(phase(2, "`writer`", "1, 3", task)), [
        { number: 2, name: "Step 2", agent: "writer", dependsOn: [1, 3], task },
      ]);
    }),
    { seed: 1 },
  );
});

Deno.test("a direct phase shows its output while it runs", async () => {
  await using world = tuiWorld();
  world.put(`${world.cwd}/plan.md`, phase(1, "direct", "none", "echo $((40+2)); until [ -e go ]; do sleep 0.05; done"));
  const ui = await openTui(world);
  ui.enter("/plan execute plan.md");
  await ui.allow("echo");
  await ui.sees(/● exec echo.*\n {2}│ 42\n/);
  world.put(`${world.cwd}/go`, "");
  await ui.sees(/✓ exec echo.*\n {2}│ 42\n\n\[plan\] complete/);
});
