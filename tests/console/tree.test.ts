import assert from "node:assert/strict";
import type { RunEvent } from "../../src/agent/events.ts";
import { criticalPath } from "../../src/console/run/critical_path.ts";
import { Scale } from "../../src/console/run/scale.ts";
import { RunTree, titleOf } from "../../src/console/run/tree.ts";
import { duration } from "../../src/console/ui/format.ts";

const START = 1_000_000;
const AGENTS = ["index", "quick", "slow"];
const used = { model: "m", input_tokens: 10, output_tokens: 1, cost_usd: 1 };

/** Each event is its time, its stream, its type and its other fields. */
function treeOf(events: [number | undefined, number, string, object?][]) {
  const tree = new RunTree();
  for (const [ms, stream_id, type, fields] of events) {
    const at = { agent: AGENTS[stream_id], stream_id, depth: Math.sign(stream_id) };
    tree.add({ type, ...at, ...fields, ts: ms === undefined ? ms : START + ms } as RunEvent);
  }
  return tree;
}

const FAN_OUT: Parameters<typeof treeOf>[0] = [
  [0, 0, "stream_start"],
  [0, 0, "agent_start"],
  [100, 0, "token_usage", used],
  [100, 0, "tool_start", { tool: "parallel", args: "" }],
  [100, 1, "stream_start"],
  [100, 2, "stream_start"],
  [100, 1, "agent_start"],
  [100, 2, "agent_start"],
  [150, 2, "text", { delta: "broken" }],
  [200, 2, "retry", { attempt: 2, wait_ms: 300, model: "m", discard_chars: 6 }],
  [300, 1, "token_usage", used],
  [300, 1, "stream_end", { ok: true }],
  [600, 2, "text", { delta: "whole" }],
  [900, 2, "token_usage", { ...used, cost_usd: null }],
  [900, 2, "stream_end", { ok: true }],
  [1000, 0, "tool_call", { tool: "parallel", ok: true, result: "" }],
  [1000, 0, "stream_end", { ok: true }],
];

Deno.test("the critical path follows the agent that finished last, and its times add up to the run's", () => {
  const tree = treeOf(FAN_OUT);
  const { steps, time, modelTime } = criticalPath(tree.roots, tree.start, tree.latest);
  assert.deepEqual([...new Set([...steps].map(({ span }) => span.agent))], ["index", "slow"]);
  assert.deepEqual(time, { model: 600, tool: 100, approval: 0, backoff: 300, other: 0 });
  assert.deepEqual(Object.fromEntries(modelTime), { index: 100, slow: 500 });
});

Deno.test("a retry withdraws its text, and totals rise through the tree", () => {
  const { steps, roots } = treeOf(FAN_OUT);
  assert.deepEqual(steps.map(({ output }) => output).filter(Boolean), ["whole"]);
  assert.deepEqual(roots[0].totals, { input_tokens: 30, output_tokens: 3, cost_usd: null });
});

Deno.test("a log with no times and no parents still gives the tree", () => {
  const tree = treeOf(FAN_OUT.map(([, ...rest]) => [undefined, ...rest]));
  assert.equal(tree.isTimed, false);
  assert.deepEqual(tree.roots[0].children[1].children.map(titleOf), ["quick", "slow"]);
});

Deno.test("a long wait for approval is folded, so that the work around it keeps its width", () => {
  const tree = treeOf([
    [0, 0, "stream_start"],
    [0, 0, "agent_start"],
    [1000, 0, "token_usage", used],
    [1000, 0, "tool_start", { tool: "exec", args: "" }],
    [1000, 0, "approval_required", { approval_id: "a", tool: "exec", args: "" }],
    [3_601_000, 0, "approval_resolved", { approval_id: "a", approved: true }],
    [3_602_000, 0, "tool_call", { tool: "exec", ok: true, result: "" }],
  ]);
  const scale = new Scale(tree.steps, [tree.start, tree.latest]);
  assert.deepEqual([1000, 3_601_000, 3_602_000].map((ms) => scale.place(START + ms).toFixed(2)), [
    "0.45",
    "0.55",
    "1.00",
  ]);
  assert.deepEqual(scale.ticks(START, 5).map((time) => time - START), [0, 500, 3_601_000, 3_601_500]);
});

Deno.test("ticks are round, and a narrow axis still has one besides its start", () => {
  assert.deepEqual(new Scale([], [0, 11_700]).ticks(0, 6), [0, 2000, 4000, 6000, 8000, 10_000]);
  assert.deepEqual(new Scale([], [0, 10_500]).ticks(0, 2), [0, 5000, 10_000]);
});

Deno.test("a duration takes the unit that suits it", () => {
  const shown = [0, 999.7, 1234, 59_999, 90_000, 3_720_000, 90_000_000].map(duration);
  assert.deepEqual(shown, ["0 ms", "1 s", "1.23 s", "1 min", "1 min 30 s", "1 h 2 min", "1 d 1 h"]);
});
