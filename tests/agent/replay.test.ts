// The loop's side of durable runs, on steps that are kept in memory. The server's tests cover the real store.
import assert from "node:assert/strict";
import { ModelError } from "../../src/models/errors.ts";
import { adviseWrit } from "../../src/writs/agents/advise.ts";
import { call, memoryTurn } from "../support/memory_turn.ts";

/** What outlives a crash, and a switch that stops all storing at the nth write. */
class Disk {
  outcomes = new Map();
  begun = new Set();
  events = [];
  writes = 0;

  texts() {
    const texts = new Map();
    for (const { type, stream_id: id, delta, discard_chars } of this.events) {
      const text = texts.get(id) ?? "";
      if (type === "text") texts.set(id, text + delta);
      if (type === "retry") texts.set(id, text.slice(0, text.length - discard_chars));
    }
    return texts;
  }

  attempt(crashAt) {
    const abort = new AbortController();
    const isUp = () => {
      if (++this.writes === crashAt) abort.abort();
      return !abort.signal.aborted;
    };
    const keep = (key, value) => this.outcomes.set(key, JSON.stringify({ value }));
    const kept = (key) => JSON.parse(this.outcomes.get(key)).value;
    const calls = this.events.filter(({ type }) => type === "token_usage").length;
    let isAtomic = false;
    const steps = {
      progress: {
        totals: { input_tokens: 10 * calls, output_tokens: calls, cost_usd: null },
        streams: this.events.filter(({ type }) => type === "stream_start").length,
        textLengths: new Map(this.texts().entries().map(([id, text]) => [id, text.length])),
      },
      run: async ({ key, ifInterrupted }, work) => {
        if (this.outcomes.has(key)) return kept(key);
        if (!isUp()) throw abort.signal.reason;
        const wasCut = ifInterrupted && this.begun.has(key);
        this.begun.add(key);
        const value = wasCut ? ifInterrupted : await work();
        if (!isUp()) throw abort.signal.reason;
        keep(key, value);
        return value;
      },
      once: (key, work) => {
        if (this.outcomes.has(key)) return kept(key);
        isAtomic = isUp();
        const value = work();
        if (isAtomic) keep(key, value);
        isAtomic = false;
        return value;
      },
    };
    return { steps, signal: abort.signal, emit: (event) => (isAtomic || isUp()) && this.events.push(event) };
  }
}

const FAN_OUT = "Splitting it.\n/parallel\n/agent a left\n/agent a right\n/agent broken x\n/endparallel";

function script({ system, messages }, model) {
  if (model === "judge") return system.includes("signal") ? "<signal>CONTINUE</signal>" : "advice";
  if (model === "broken") throw new ModelError("auth_failed", "no key");
  const last = messages.at(-1).content;
  if (model === "b") return "from b";
  if (model === "a") {
    const side = messages[0].content.split("\n").at(-1);
    return messages.length > 1 ? `${side} is done` : `On the ${side}.\n/pay ${side}\n/agent b look`;
  }
  const step = Number(/\[\/look (\d)\]/.exec(last)?.[1] ?? 0);
  if (last === "go") return FAN_OUT;
  if (last.includes("[/parallel]")) return { text: "Asking.\n/advise which?\n", calls: [call("pay", { args: "fee" })] };
  return step < 4 ? `Look ${step}.\n/look ${step + 1}` : "All done.";
}

async function run(crashAt) {
  const disk = new Disk();
  const paid = [];
  const setup = {
    replies: script,
    window: 8000,
    agents: { index: { advisor: { model: "judge", mode: "gate" } }, a: { approve: ["/pay"] }, b: {}, broken: {} },
    person: { approve: () => ({ approved: true }), takeSteering: () => [] },
    writs: [
      adviseWrit,
      { verb: "pay", usage: "/pay", help: "", run: ({ args }) => (paid.push(args), "OK") },
      { verb: "look", usage: "/look", help: "", isRepeatable: () => true, run: () => "seen\n".repeat(1500) },
    ],
  };
  const first = await memoryTurn({ ...setup, ...disk.attempt(crashAt) });
  const writes = disk.writes;
  const second = await memoryTurn({ ...setup, ...disk.attempt(0) });
  const types = disk.events.map(({ type }) => type);
  const once = types.filter((type) => !["text", "retry", "token_usage"].includes(type)).sort();
  const shown = { content: second.content, paid: paid.sort(), once, texts: [...disk.texts().values()].sort() };
  assert.equal(second.totals.output_tokens, types.filter((type) => type === "token_usage").length);
  return { shown, writes, first, second };
}

Deno.test("a turn that crashes at any write resumes to the same reply, effects, text and events", async () => {
  const whole = await run(0);
  assert.deepEqual([whole.shown.content, whole.shown.paid], ["All done.", ["fee", "left", "right"]]);
  assert.ok(whole.first.calls.some(({ system }) => system.startsWith("You summarise")) && whole.writes > 150);
  assert.equal(whole.second.calls.length, 0, "a finished turn replays with no model call");
  for (let crashAt = 1; crashAt <= whole.writes; crashAt++) {
    const { shown, first, second } = await run(crashAt);
    assert.deepEqual({ crashAt, ...shown }, { crashAt, ...whole.shown });
    assert.ok(
      first.calls.length + second.calls.length <= whole.first.calls.length + 3,
      "only open calls are made again",
    );
  }
});
