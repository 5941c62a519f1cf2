import assert from "node:assert/strict";
import type { Reply } from "../support/model.ts";
import { byModel, turn } from "../support/turn.ts";
import { World } from "../support/world.ts";

const CONTINUE = "<signal>CONTINUE</signal>";
const REDIRECT = "<Signal> redirect </Signal><guidance>add a test</guidance>";
const HALT = "<signal>HALT</signal><reason>unsafe</reason><signal>CONTINUE</signal>";

async function gated(drafts: string[], verdicts: (Reply | string)[], advisor = {}, agent = "a") {
  await using world = new World(byModel({ index: ["/agent a work", "done"], a: drafts, judge: verdicts }));
  world.agent("a", { advisor: { model: "ollama/judge", mode: "gate", ...advisor } });
  const result = await turn(world, { agent, message: "the request" });
  return { ...result, calls: world.model.calls, kinds: result.of("advisor").map(({ kind }) => kind) };
}

Deno.test("the gate sees the request, the calls and the reply, and only an accepted reply is shown", async () => {
  const { content, text, kinds, calls, of } = await gated(["/list", "draft\none", "final"], [REDIRECT, CONTINUE]);
  assert.deepEqual([content, text, kinds], ["final", "final", ["gate_redirect", "gate_continue"]]);
  assert.match(calls[2].last, /the request[^]*\/list -> ok[^]*draft\none/);
  assert.deepEqual([calls[2].messages.length, calls[3].last, of("advisor")[0].preview], [1, "add a test", "draft one"]);
  assert.deepEqual(of("token_usage").map(({ agent }) => agent), Array(5).fill("a"));
});

Deno.test("a halt withholds the reply and escalates", async () => {
  const { content, text, failure, events, history } = await gated(["draft"], [HALT]);
  assert.deepEqual([content, text, failure?.code, history.messages.length], ["", "", "advisor_halt", 1]);
  assert.deepEqual(events.slice(-3).map(({ type }) => type), ["advisor", "escalation", "stream_end"]);
});

Deno.test("a child's halt is a failed /agent for its parent, and is escalated once", async () => {
  const { content, calls, of } = await gated(["draft"], [HALT], {}, "index");
  assert.deepEqual([content, of("escalation").length, of("tool_call")[0].ok], ["done", 1, false]);
  assert.match(calls[2].last, /the request/);
  assert.doesNotMatch(calls[3].last, /draft/);
});

Deno.test("a redirect past the budget halts", async () => {
  const { kinds, failure, calls } = await gated(["draft"], [REDIRECT], { max_redirects: 1, prompt: "be strict" });
  assert.deepEqual([kinds, failure?.code], [["gate_redirect", "gate_budget"], "advisor_halt"]);
  assert.equal(calls[1].system, "be strict");
});

Deno.test("an unreadable verdict halts unless told otherwise, and a failed call always halts", async () => {
  for (const verdict of ["fine", "<signal>MAYBE</signal>", "<signal>REDIRECT</signal>", `<think>${CONTINUE}</think>`]) {
    const { kinds, of } = await gated(["draft"], [verdict]);
    assert.deepEqual([kinds, of("advisor")[0].malformed], [["gate_halt"], true]);
  }
  assert.equal((await gated(["draft"], ["fine"], { malformed_halts: false })).content, "draft");
  assert.deepEqual((await gated(["draft"], [{ status: 401 }], { malformed_halts: false })).kinds, ["gate_halt"]);
});

Deno.test("/advise sends the question alone, twice a round, whatever the capabilities", async () => {
  await using world = new World(byModel({ a: ["/advise one?\n/advise two?\n/advise three?", "done"], judge: ["yes"] }));
  world.agent("a", { advisor: "ollama/judge", advisor_model: "ollama/other", capabilities: ["/read"] });
  const { of } = await turn(world, { agent: "a" });
  assert.deepEqual(world.model.calls[1].messages, [{ role: "user", text: "one?" }]);
  assert.deepEqual(of("advisor").map(({ kind, detail }) => `${kind} ${detail}`), ["consult one?", "consult two?"]);
  assert.match(world.model.calls[3].last, /yes[^]*yes[^]*SKIPPED/);
});
