import assert from "node:assert/strict";
import { memoryTurn } from "../support/memory_turn.ts";

const pay = (paid) => ({
  verb: "pay",
  grantedBy: ["bank"],
  usage: "/pay",
  help: "",
  run: ({ args }) => (paid.push(args), "OK"),
});
const last = (calls) => calls.at(-1).messages.at(-1).content;

Deno.test("a verb that an agent's approve covers waits for a yes, and a refusal brings its reason", async () => {
  const [paid, asked] = [[], []];
  const approve = ({ tool, args }) => (asked.push(`${tool} ${args}`), { approved: args === "5", reason: "too much" });
  const setup = {
    writs: [pay(paid)],
    agents: { index: { approve: ["/bank"] } },
    replies: ["/pay 5\n/pay 900", "done"],
  };
  const { calls } = await memoryTurn({ ...setup, person: { approve } });
  assert.deepEqual([asked, paid], [["pay 5", "pay 900"], ["5"]]);
  assert.match(last(calls), /ERR: user declined: too much/);
  assert.match(last((await memoryTurn(setup)).calls), /nobody to ask/);
  assert.equal(paid.length, 1);
});

Deno.test("steering is read before the next call, and a final reply gets another round for it", async () => {
  const inbox = [];
  const { content, calls, events } = await memoryTurn({
    writs: [pay([])],
    agents: { index: { max_rounds: 2 } },
    person: { takeSteering: () => inbox.splice(0) },
    replies: ({ messages: { length } }) =>
      length === 1
        ? (inbox.push("in euros"), "/pay 1")
        : length === 4
        ? (inbox.push("be brief"), "a long answer")
        : "short",
  });
  assert.deepEqual([content, events.filter(({ type }) => type === "steered").map(({ message }) => message)], [
    "short",
    ["in euros", "be brief"],
  ]);
  assert.match(calls[1].messages.at(-1).content, /in euros/);
});

Deno.test("a person may give an agent that has used its rounds as many again", async () => {
  const [paid, answers] = [[], [true, false]];
  const { failure } = await memoryTurn({
    writs: [pay(paid)],
    agents: { index: { max_rounds: 3 } },
    person: { allowMoreRounds: () => answers.shift() },
    replies: ["/pay 1"],
  });
  assert.deepEqual([failure.code, paid.length, answers], ["round_limit", 5, []]);
});

Deno.test("one turn makes at most 16 model calls at once", async () => {
  const fanOut = (id) => `/parallel\n${`/agent ${id} work\n`.repeat(8)}/endparallel`;
  let [open, most] = [0, 0];
  const { calls } = await memoryTurn({
    agents: { a: {}, b: {} },
    async replies({ messages }, model) {
      most = Math.max(most, ++open);
      await new Promise((resolve) => setTimeout(resolve, 2));
      open--;
      return model === "b" || messages.length > 1 ? "done" : fanOut(model === "a" ? "b" : "a");
    },
  });
  assert.deepEqual([calls.length, most], [2 + 8 * 2 + 64, 16]);
});
