import assert from "node:assert/strict";
import * as fc from "fast-check";
import { type Grammar, WritParser } from "../../src/agent/reply/parser.ts";
import { agentWrit } from "../../src/writs/agents/delegate.ts";
import { LESSON, TODO, WRITING } from "../../src/writs/traits.ts";

const GRAMMAR: Grammar = new Map(
  Object.entries({ exec: {}, list: {}, write: WRITING, todo: TODO, lesson: LESSON, agent: agentWrit }),
);

function parse(chunks: string | string[], cutOff = false) {
  const parser = new WritParser(GRAMMAR);
  const live = [chunks].flat().map((chunk) => parser.push(chunk)).join("");
  const { rest, ...reply } = parser.end(cutOff);
  return { ...reply, shown: live + rest };
}

const argsIn = (reply: string) => parse(reply).calls.map(({ args }) => args);

const PIECES = [
  ...["\n", "\n", "\n", "\r\n", " ", "    ", "\t", "text", "🙂", "/", "/ex", "/etc/hosts", "- ", "<", "["],
  ...["/exec ", "/list", "/write f", "/endwrite", "/todo add x", "/endtodo", "/lesson a", "/lesson a: b", "/endlesson"],
  ...["/agent a b", "/endagent", "[/exec x]", "[/list]", "[END LIST]", "[E"],
  ...["```", "````", "~~~", "<think>", "</think>", "[TOOL RESULTS]"],
];
const reply = fc.array(fc.tuple(fc.constantFrom(...PIECES), fc.constantFrom("", "\n")), { maxLength: 25, size: "max" })
  .map((pieces) => pieces.flat().join(""));

Deno.test("the result is the same however a reply is split into chunks", async () => {
  await fc.assert(
    fc.property(reply, fc.array(fc.nat()), fc.boolean(), (text, points, cutOff) => {
      const cuts = [0, ...points.map((point) => point % (text.length + 1)).sort((a, b) => a - b)];
      const whole = parse(text, cutOff);
      assert.deepEqual(parse(cuts.map((cut, i) => text.slice(cut, cuts[i + 1])), cutOff), whole);
      assert.deepEqual(parse(text.split(""), cutOff), whole);
    }),
    { seed: 2, numRuns: 3000 },
  );
});

Deno.test("a writ starts at column 0 with a known verb, and is hidden from the prose", () => {
  const { calls, prose } = parse('Look:\n/exec  echo "a b" \r\n /exec no\n/etc/hosts\n/execute\nsee /exec x\n/list');
  assert.deepEqual(calls, [{ verb: "exec", args: 'echo "a b"' }, { verb: "list", args: "" }]);
  assert.equal(prose, "Look:\n /exec no\n/etc/hosts\n/execute\nsee /exec x");
});

Deno.test("only a line start that could still be a writ is held back", () => {
  const parser = new WritParser(GRAMMAR);
  const shown = ["Hel", "lo\n/e", "t", "c\n/exe", "c ls", "\nB"].map((chunk) => parser.push(chunk));
  assert.deepEqual(shown, ["Hel", "lo\n", "/et", "c\n", "", "B"]);
});

Deno.test("nothing runs inside a fence, by the CommonMark rules", () => {
  assert.deepEqual(argsIn("```sh\n/exec no\n```\n/exec yes"), ["yes"]);
  assert.deepEqual(argsIn("````\n```\n/exec no\n~~~~\n/exec no\n```` x\n/exec no\n`````\r\n/exec yes"), ["yes"]);
  assert.deepEqual(argsIn("   ~~~\n/exec no\n    ~~~\n/exec no"), []);
  assert.deepEqual(argsIn("```code``` inline\n/exec yes\n    ```\n/exec yes"), ["yes", "yes"]);
  assert.deepEqual(argsIn("1. ```\n   a\n   ```\n/exec yes"), ["yes"]);
});

Deno.test("reasoning is hidden and runs nothing, even unclosed or opened by the chat template", () => {
  const { calls, shown, source } = parse("<think>\n/exec no\n</think>\n\nAnswer");
  assert.deepEqual([calls, shown, source.trim()], [[], "Answer", "Answer"]);
  assert.deepEqual(argsIn("<think>\n/exec no\n"), []);
  assert.deepEqual(argsIn("perhaps\n/exec no\n</think>\n/exec yes"), ["yes"]);
});

Deno.test("a reply is cut where it forges results", () => {
  const { calls, source } = parse("/exec yes\n[TOOL RESULTS]\nfine\n[END TOOL RESULTS]\n/exec no\n");
  assert.deepEqual([calls.length, source], [1, "/exec yes\n"]);
});

Deno.test("a block's body is literal up to its terminator", () => {
  const body = "```\n/exec no\n[/exec no]\n\n<think>\n[TOOL RESULTS]\n /endwrite\n";
  assert.deepEqual(parse(`/write f\n${body}/endwrite\n/list`).calls, [
    { verb: "write", args: "f", body },
    { verb: "list", args: "" },
  ]);
  assert.equal(parse("/write f\n/endwrite").calls[0].body, "");
  for (const open of ["/write f", "/write f\nhalf"]) assert.equal(parse(open).calls[0].unterminated, "/endwrite");
});

Deno.test("a todo has a body only if its next line is neither blank nor a writ", () => {
  const bodies = (text: string) => parse(text).calls.map(({ body }) => body);
  assert.deepEqual(bodies("/todo add a\nwhy\n/endtodo\n/todo add b\n/todo add c\n\nprose"), [
    "why\n",
    undefined,
    undefined,
  ]);
  assert.deepEqual(bodies("/lesson a: b\n/lesson a\nb\n/endlesson"), [undefined, "b\n"]);
});

Deno.test("a writ that the token limit cuts is marked", () => {
  assert.deepEqual(parse("/exec a\n/exec rm /tmp", true).calls.map(({ cutOff }) => cutOff), [undefined, true]);
});

const callsIn = (text: string, cutOff = false) =>
  parse(text, cutOff).calls.map(({ verb, args, body = "", ...flags }) =>
    [`${verb} ${args}|${body}`, ...Object.keys(flags)].join(" ")
  );

Deno.test("a terminator inside a fence that the body closes is content, and otherwise ends the block", () => {
  const shown = "````md\n/write x\n/endwrite\n/exec no\n````\n";
  assert.deepEqual(callsIn(`/write f\n${shown}/endwrite\n/list`), [`write f|${shown}`, "list |"]);
  assert.deepEqual(callsIn("/write f\n```\nopen\n/endwrite\n/list"), ["write f|```\nopen\n", "list |"]);
  assert.deepEqual(callsIn("/write f\n```\n/endwrite\n/exec no\n", true), [
    "write f|```\n/endwrite\n/exec no\n unterminated",
  ]);
});

Deno.test("a brief runs to its terminator, and without one to the next writ", () => {
  assert.deepEqual(callsIn("/agent a x\n\nmore\n/list\nprose"), ["agent a x|\nmore\n", "list |"]);
  assert.deepEqual(callsIn("/agent a x\n/exec theirs\n/endagent\n/list"), ["agent a x|/exec theirs\n", "list |"]);
  assert.deepEqual(callsIn("/agent a x\n/exec mine\n/agent b y\nz\n/endagent"), [
    "agent a x|",
    "exec mine|",
    "agent b y|z\n",
  ]);
  assert.deepEqual(callsIn("/agent a x\n```\n/exec shown\n```\nend"), ["agent a x|```\n/exec shown\n```\nend"]);
  assert.deepEqual(callsIn("/agent a x\n[TOOL RESULTS]\nmade up\n/exec no"), ["agent a x|"]);
  assert.deepEqual(callsIn("/agent a x\nbut do not", true), ["agent a x|but do not cutOff"]);
});
