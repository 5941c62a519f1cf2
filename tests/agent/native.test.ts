// The loop's side of native calls, on a stand-in for the models, so that no provider's form comes into it.
import assert from "node:assert/strict";
import { History, isEntry, storedForm } from "../../src/agent/history.ts";
import { call, memoryTurn } from "../support/memory_turn.ts";

const echo = {
  verb: "echo",
  usage: "/echo <text>",
  help: "",
  input: {
    description: "Says it back.",
    schema: {
      type: "object",
      properties: { text: { type: "string" }, times: { type: "integer" } },
      required: ["text"],
    },
    fromText: ({ args }) => ({ text: args }),
    toText: ({ text }) => ({ args: text }),
  },
  run: ({ text, times = 1 }) => text.repeat(times),
};

const resultsIn = ({ native }) => native.messages.at(-1).results.map(({ content }) => content);

Deno.test("a native call and a text line reach the same writ, and each is answered in its own spelling", async () => {
  const { calls, events } = await memoryTurn({
    writs: [echo],
    replies: [{ text: "/echo line\n", calls: [call("echo", { text: "/echo data", times: "2" })] }, "done"],
  });
  assert.deepEqual(calls[0].native.tools.map(({ name }) => name), ["echo", "agent", "parallel", "more"]);
  assert.doesNotMatch(calls[0].native.system, /start of a line/);
  assert.match(calls[1].native.messages.at(-1).content, /\[\/echo line\]\nline\n/);
  assert.deepEqual(resultsIn(calls[1]), ["/echo data/echo data"]);
  assert.deepEqual(events.filter(({ type }) => type === "tool_call").map(({ result }) => result), [
    "line",
    "/echo data/echo data",
  ]);
});

Deno.test("the text form of a history writes its native calls out as writs", async () => {
  const { calls } = await memoryTurn({
    writs: [echo],
    replies: [{ calls: [call("echo", { text: "hi" }), call("agent", { id: "nobody", task: "one\ntwo" })] }, "done"],
  });
  const [, said, told] = calls[1].messages;
  assert.deepEqual(said, { role: "assistant", content: "/echo hi\n/agent nobody one\ntwo\n/endagent" });
  assert.match(told.content, /^\[TOOL RESULTS\]\n\[\/echo hi\]\nhi\n\[END ECHO\]\n\[\/agent nobody one\]\nERR/);
  assert.equal(told.results, undefined);
});

Deno.test("a faulty call gets an error of its own, and the others still run", async () => {
  const made = [
    call("echo", '{"text": '),
    call("echo", {}),
    call("echo", { text: 5 }),
    call("echo", { text: "a", append: true }),
    call("ecco", {}),
    call("echo", { text: "fine", times: null }),
  ];
  const { calls } = await memoryTurn({ writs: [echo], replies: [{ calls: made }, "done"] });
  const expected = [
    /not valid JSON/,
    /text is missing/,
    /text must be a JSON string/,
    /no field "append"/,
    /echo/,
    /^fine$/,
  ];
  resultsIn(calls[1]).forEach((result, i) => assert.match(result, expected[i]));
  assert.deepEqual(
    calls[1].native.messages.at(-1).results.map(({ id, ok }) => [id, ok]),
    made.map(({ id }, i) => [id, i === 5]),
  );
});

Deno.test("the call that the token limit cuts does not run, even if its JSON is whole", async () => {
  const made = [call("echo", { text: "first" }), call("echo", { text: "second" })];
  const { calls } = await memoryTurn({ writs: [echo], replies: [{ calls: made, stop: "token_limit" }, "done"] });
  assert.match(resultsIn(calls[1]).join("|"), /^first\|ERR: .*token limit/);
});

Deno.test("a call that the provider could not read is corrected, not taken for the answer", async () => {
  const { content, calls } = await memoryTurn({ replies: [{ text: "Let me see.", stop: "malformed_call" }, "done"] });
  assert.equal(content, "done");
  assert.match(calls[1].messages.at(-1).content, /malformed/);
});

Deno.test("reasoning goes back within its turn only, and is never stored", async () => {
  const history = new History();
  const reasoning = { model: "m", data: "signed" };
  const first = await memoryTurn({
    history,
    writs: [echo],
    replies: [{ calls: [call("echo", { text: "a" })], reasoning }, "done"],
  });
  const second = await memoryTurn({ history, replies: ["again"] });
  assert.deepEqual(first.calls[1].native.messages[1].reasoning, reasoning);
  assert.doesNotMatch(JSON.stringify(second.calls[0].native.messages), /signed/);
  const stored = JSON.parse(JSON.stringify(history.messages.map(storedForm)));
  assert.ok(stored.every(isEntry) && stored[1].calls && stored[2].results && !stored[1].reasoning);
});

Deno.test("reasoning between think marks is an event, and no part of the reply", async () => {
  const { content, events } = await memoryTurn({ replies: ["<think>weighing it up</think>\nYes."] });
  const thought = events.filter(({ type }) => type === "reasoning").map(({ delta }) => delta).join("");
  assert.deepEqual([content, thought], ["Yes.", "weighing it up"]);
});

Deno.test("a summary leaves no result without its call", async () => {
  const round = { calls: [call("echo", { text: "0123456789", times: 900 })] };
  const { calls, content } = await memoryTurn({
    writs: [echo],
    window: 8000,
    replies: [...Array(6).fill(round), "done"],
  });
  assert.ok(content === "done" && calls.some(({ native }) => !native));
  for (const { messages } of calls.flatMap(({ native }) => native ?? [])) {
    messages.forEach(({ results }, i) => assert.equal(results?.length, messages[i - 1]?.calls?.length));
  }
});

Deno.test("a writ with no typed fields takes its line as args, with or without the verb", async () => {
  const note = { verb: "note", usage: "/note <text>", help: "", run: ({ args }) => `[${args}]` };
  const made = [call("note", { args: " a b " }), call("note", { args: "/note a b" }), call("note", "")];
  const { calls } = await memoryTurn({ writs: [note], replies: [{ calls: made }, "done"] });
  assert.deepEqual(resultsIn(calls[1]), ["[a b]", "[a b]", "[]"]);
});
