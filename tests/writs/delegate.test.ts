import assert from "node:assert/strict";
import { byModel, obedient, resultsOf, turn } from "../support/turn.ts";
import { until, World } from "../support/world.ts";

Deno.test("a child is briefed, remembers its caller's earlier calls, and its reply is not cut", async () => {
  const long = "x".repeat(40_000);
  await using world = new World(byModel({ index: ["/agent a first\n/agent a second", "done"], a: ["one", long] }));
  world.agent("a");
  const { of } = await turn(world, { message: "the request" });
  const [, first, second, last] = world.model.calls;
  assert.match(
    first.last,
    /^\[DELEGATION CONTEXT\]\n.*the request\n.*index\n.*1.*\n\[END DELEGATION CONTEXT\]\n\nfirst$/,
  );
  assert.deepEqual([second.messages[1].text, last.last.includes(long)], ["one", true]);
  assert.deepEqual(of("sub_agent_response").map(({ stream_id, depth }) => [stream_id, depth]), [[1, 1], [2, 1]]);
  assert.ok(of("text").some(({ depth }) => depth === 1));
});

Deno.test("delegation stops at depth 2", async () => {
  const passOn = (to: string) => [`/agent ${to} work`, "done"];
  await using world = new World(byModel({ index: passOn("a"), a: passOn("b"), b: passOn("writer") }));
  world.agent("a");
  world.agent("b");
  const { of } = await turn(world);
  assert.deepEqual(of("stream_start").map(({ depth }) => depth), [0, 1, 2]);
  assert.match(world.model.calls[3].last, /ERR: the delegation depth limit/);
  assert.doesNotMatch(world.model.calls[3].system, /\/agent/);
});

Deno.test("self, index, an unknown id and a missing task are errors for the caller to read", async () => {
  await using world = new World(obedient);
  world.agent("a");
  const results = await resultsOf(world, "/agent a x\n/agent index x\n/agent nobody x\n/agent writer", { agent: "a" });
  assert.match(results, /ERR: .*itself[^]*ERR: index[^]*ERR: unknown agent[^]*ERR: usage/);
  assert.equal(world.model.calls.length, 2);
});

Deno.test("/parallel runs 16 at once with fresh histories, and reports in input order past a failure", async () => {
  const lines = Array.from({ length: 17 }, (_, i) => `/agent a task ${i}`);
  const waiting: (() => void)[] = [];
  await using world = new World(async (call) => {
    if (call.model === "index") return obedient(call);
    await new Promise<void>((resolve) => waiting.unshift(resolve));
    const [n] = call.last.match(/\d+$/)!;
    return n === "3" ? { status: 401 } : `reply ${n}/${call.messages.length}`;
  });
  world.agent("a");
  const running = resultsOf(world, `/parallel\n${lines.join("\n")}\n/endparallel`);
  await until(() => waiting.length === 16);
  for (const release of waiting) release();
  const expected = lines.map((_, i) => i === 3 ? "ERR" : i === 16 ? "SKIPPED" : `reply ${i}/1`);
  assert.deepEqual((await running).match(/^(reply .*|ERR|SKIPPED)/gm), expected);
});

Deno.test("a cancel reaches every child", async () => {
  await using world = new World((call) => call.model === "index" ? obedient(call) : { text: "…", ending: "hang" });
  world.agent("a");
  const abort = new AbortController();
  const running = turn(world, { message: "/parallel\n/agent a x\n/agent a y\n/endparallel", signal: abort.signal });
  await until(() => world.model.calls.length === 3);
  abort.abort();
  const { failure, of } = await running;
  assert.deepEqual([failure?.code, of("stream_end").map(({ ok }) => ok)], ["cancelled", [false, false, false]]);
});

Deno.test("a brief of any length arrives whole, alone or in /parallel", async () => {
  const brief = `Tidy up.\n\n${"Some detail.\n".repeat(5000)}/exec ls\nDo NOT publish.`;
  const asks = [`/agent a ${brief}\n/endagent`, `/parallel\n/agent a ${brief}\n/endagent\n/endparallel`, "done"];
  await using world = new World(byModel({ index: asks, a: ["ok"] }), { contextLength: 200_000 });
  world.agent("a");
  const { of } = await turn(world);
  assert.deepEqual(world.model.calls.filter(({ last }) => last.endsWith(`\n\n${brief}`)).length, 2);
  assert.deepEqual(of("stream_start").map(({ parent_stream_id }) => parent_stream_id), [undefined, 0, 0]);
});

Deno.test("a long roster keeps to its budget, and /help agents finds the rest", async () => {
  await using world = new World(obedient);
  for (let i = 100; i < 300; i++) world.agent(`expert${i}`, { role: `knows topic ${i} ${"well ".repeat(20)}` });
  assert.match(await resultsOf(world, "/help agents topic 299"), /\nexpert299 \[all\] knows topic 299[^\n]*\n\[END/);
  const { system } = world.model.calls[0];
  assert.ok(system.length < 9500 && /and \d+ more: \/help agents/.test(system));
});
