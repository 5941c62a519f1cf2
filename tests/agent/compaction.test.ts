import assert from "node:assert/strict";
import { History } from "../../src/agent/history.ts";
import type { Message } from "../../src/models/types.ts";
import { memoryTurn } from "../support/memory_turn.ts";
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

const chatty = { verb: "log", usage: "/log", help: "", run: () => "entry\n".repeat(1200) };

Deno.test("the request in hand stays word for word through every summary, at every depth", async () => {
  const rounds = { index: 0, a: 0 };
  const { calls, content } = await memoryTurn({
    writs: [chatty],
    agents: { a: {} },
    window: 8000,
    message: "Leave vault-7 alone.",
    replies: (_, model) =>
      ++rounds[model] > 8 ? "done" : model === "index" && rounds.index === 8 ? "/agent a Spare box-9." : "/log",
  });
  const own = calls.filter(({ native }) => native).map(({ system, messages }) => system + JSON.stringify(messages));
  assert.ok(content === "done" && calls.length - own.length >= 4);
  for (const sent of own) assert.match(sent, sent.startsWith("You are a.") ? /Spare box-9\./ : /Leave vault-7 alone\./);
});

Deno.test("a summary that is cut off is asked for again, shorter, and never replaces the history", async () => {
  const half = { text: "half a summ", ending: "limit" } as const;
  await using world = new World((call) => isSummary(call) ? half : "ok", { contextLength: 8000 });
  const { failure, history } = await turn(world, { history: new History(past(30)) });
  assert.match(failure!.message, /cut off twice/);
  assert.match(world.model.calls[1].last, /at most \d+ words/);
  assert.deepEqual(history.messages.slice(0, 30), past(30));
});

Deno.test("results that the provider finds too large are shrunk, with the rest left to /more", async () => {
  await using world = new World((call) =>
    call.all.length > 12_000 ? { status: 400, text: "prompt is too long" } : call.n ? "done" : "/exec seq 5000"
  );
  assert.equal((await turn(world)).content, "done");
  assert.match(world.model.calls.at(-1)!.last, /next: \/more/);
});
