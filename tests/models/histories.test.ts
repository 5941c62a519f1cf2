import assert from "node:assert/strict";
import * as fc from "fast-check";
import { repairHistory } from "../../src/models/request/repair.ts";
import type { Message } from "../../src/models/types.ts";
import { PNG } from "../support/turn.ts";
import { World } from "../support/world.ts";
import { afterCall, caller, TOOL_MODELS, user, withTools } from "./caller.ts";

const text = fc.constantFrom("", " \n", "words", "half \ud83d", "\\ud83d", "世界");
const id = fc.constantFrom("a", "b", "", "call00001", "functions.read:0", "x".repeat(80));
const toolCall = fc.record({
  id,
  name: fc.constantFrom("read", "container.exec", "", "n".repeat(200)),
  arguments: fc.constantFrom(
    '{"path":"a"}',
    "",
    '{"path": "cu',
    "[1]",
    "null",
    '{"\\ud83d":"\\udc00"}',
    "[".repeat(9999),
  ),
});
const anyMessage: fc.Arbitrary<Message> = fc.oneof(
  fc.record({ role: fc.constant("assistant"), content: text, calls: fc.array(toolCall, { maxLength: 3 }) }),
  fc.record({
    role: fc.constant("user"),
    content: text,
    results: fc.array(fc.record({ id, ok: fc.boolean(), content: text }), { maxLength: 3 }),
    images: fc.subarray([{ mediaType: "image/png", data: PNG.toBase64() }]),
  }),
);

/** What befalls a history: a model's own round, whose results a cancel may lose; any message at all; a compaction. */
const change = fc.oneof(
  { weight: 3, arbitrary: fc.record({ model: fc.constantFrom(...TOOL_MODELS, "claude-test"), results: fc.nat(3) }) },
  { weight: 3, arbitrary: fc.record({ message: anyMessage }) },
  { weight: 1, arbitrary: fc.record({ keep: fc.integer({ min: 1, max: 4 }) }) },
);

Deno.test("any history, cancelled, compacted or made by several providers, is valid for every adapter", async () => {
  const calls = [{ name: "read", input: { path: "a" }, id: "a" }, { name: "read", input: {} }];
  await using world = new World(({ n }) => ({ thinking: "hm", text: n % 2 ? "Looking." : "", calls }));
  const { call, warnings } = await caller(world);
  const property = fc.asyncProperty(fc.array(change, { maxLength: 10, size: "max" }), async (changes) => {
    let history: Message[] = [];
    for (const step of changes) {
      if ("message" in step) history.push(step.message);
      else if ("keep" in step) history = [user("a summary"), ...history.slice(-step.keep)];
      else {
        const { text, calls = [], reasoning } = await call(step.model, withTools(history));
        const results = calls.slice(0, step.results).map(({ id }) => ({ id, ok: true, content: "done" }));
        history.push({ role: "assistant", content: text, calls, reasoning }, { role: "user", content: "", results });
      }
    }
    const before = structuredClone(history);
    await Promise.all(TOOL_MODELS.map((model) => call(model, withTools(history))));
    assert.deepEqual([world.model.refusals.splice(0), warnings.splice(0), structuredClone(history)], [[], [], before]);
  });
  await fc.assert(property, { seed: 14, numRuns: 80 });
});

Deno.test("repairing a longer history leaves its start as it was, so that caches hold", () => {
  const property = fc.property(fc.array(anyMessage), fc.array(anyMessage), (start, rest) => {
    const asked = [...start, user("go")];
    const repaired = repairHistory(asked);
    const longer = repairHistory([...asked, { role: "assistant", content: "ok" }, ...rest]);
    assert.deepEqual(longer.slice(0, repaired.length), repaired);
  });
  fc.assert(property, { seed: 14, numRuns: 300 });
});

Deno.test("a call with no result gets an error, and a result with no call is kept as text", () => {
  const [request, reply, answer] = afterCall("the text");
  const [lost] = repairHistory([request, reply, user("next")])[2].results!;
  assert.deepEqual([lost.id, lost.ok], ["c1", false]);
  assert.match(lost.content, /^ERR: .*interrupted/);
  const [orphaned] = repairHistory([answer]);
  assert.deepEqual([orphaned.results, orphaned.content], [[], "[An earlier tool result]\nthe text"]);
});
