import assert from "node:assert/strict";
import { History } from "../../src/agent/history.ts";
import type { Message } from "../../src/models/types.ts";
import type { Call } from "../support/model.ts";
import { turn } from "../support/turn.ts";
import { World } from "../support/world.ts";

const isSummary = ({ system }: Call) => system.startsWith("You summarise");
const past = (count: number): Message[] =>
  Array.from(
    { length: count },
    (_, i) => ({ role: i % 2 ? "assistant" : "user", content: `m${i}; ${"x".repeat(2000)}` }),
  );

Deno.test("a history many times the window is summarised in pieces, and the newest messages stay", async () => {
  await using world = new World((call) => isSummary(call) ? `summary ${call.n}` : "ok", { contextLength: 8000 });
  const seen: boolean[] = [];
  const { content, totals } = await turn(world, {
    history: new History(past(60)),
    onCompaction: (_, on) => seen.push(on),
  });
  const { calls } = world.model;
  assert.deepEqual([content, seen, totals.input_tokens], ["ok", [true, false], 20 * calls.length]);
  assert.ok(calls.length > 5 && calls.every(({ all }) => all.length < 8000 * 3));
  for (let i = 0; i < 60; i++) assert.ok(calls.some(({ all }) => all.includes(`m${i};`)), `m${i} was read`);
  assert.match(calls[2].last, /SUMMARY SO FAR:\nsummary 1\n/);
  assert.match(calls.at(-1)!.all, new RegExp(`SUMMARY\\]\\nsummary ${calls.length - 2}\\n[^]*m59; x+\\ngo$`));
});

Deno.test("a history that fits is left alone", async () => {
  await using world = new World();
  await turn(world, { history: new History(past(20)) });
  assert.deepEqual(world.model.calls.map(({ messages }) => messages.length), [21]);
});

Deno.test("the provider's overflow error compacts, even when the summary's own call overflows", async () => {
  await using world = new World(({ all }) => all.length > 16_000 ? { status: 400, text: "prompt is too long" } : "ok");
  const { content, history } = await turn(world, { history: new History(past(30)) });
  assert.equal(content, "ok");
  assert.match(history.messages[0].content, /^\[CONVERSATION SUMMARY\]/);
});

Deno.test("a failed or empty summary leaves the history as it was", async () => {
  for (const reply of [{ status: 401 }, ""]) {
    await using world = new World(() => reply, { contextLength: 8000 });
    const { failure, history } = await turn(world, { history: new History(past(30)) });
    assert.ok(failure);
    assert.deepEqual(history.messages.slice(0, 30), past(30));
  }
});
