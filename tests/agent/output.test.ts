import assert from "node:assert/strict";
import { compileOutputSchema } from "../../src/agent/output/compile.ts";
import { replies } from "../support/model.ts";
import { byModel, turn } from "../support/turn.ts";
import { World } from "../support/world.ts";

const RISK = {
  type: "object",
  properties: { risk: { enum: ["low", "high"] }, notes: { type: "array", items: { $ref: "#/$defs/note" } } },
  required: ["risk"],
  additionalProperties: false,
  $defs: { note: { type: "string", pattern: "^[a-z]" } },
};

Deno.test("a reply is checked, its fence is forgiven, and each fault is named by its place", async () => {
  const { check } = compileOutputSchema(RISK);
  assert.deepEqual(await check('```json\r\n{"risk": "low"}\r\n```\n'), { json: '{"risk": "low"}' });
  assert.match((await check('Here: {"risk": "low"}')).faults![0], /not JSON alone/);
  const { faults } = await check('{"risk": "some", "notes": ["a", "B"], "extra": 1}');
  assert.match(faults!.join("\n"), /#\/risk: .*"low"[^]*#\/notes\/1: .*pattern[^]*extra/);
});

Deno.test("a schema that is mistyped, remote, endless or too large is refused with the cause", () => {
  const doubling = Object.fromEntries(
    Array.from({ length: 40 }, (_, i) => [i, i ? { allOf: Array(2).fill({ $ref: `#/$defs/${i - 1}` }) } : {}]),
  );
  const cases: [unknown, RegExp][] = [
    ["text", /JSON object/],
    [{ type: "objekt" }, /#\/type must be one of/],
    [{ properties: { a: { required: true } } }, /#\/properties\/a\/required/],
    [{ properties: { a: "string" } }, /#\/properties\/a must be a schema/],
    [{ items: { pattern: "(" } }, /regular expression/],
    [{ $ref: "https://schemas.example/a.json" }, /nothing is fetched/],
    [{ properties: { a: { $ref: "#/$defs/none" } } }, /not in the schema/],
    [{ anyOf: [{ $ref: "#" }] }, /never end/],
    [{ $defs: doubling, $ref: "#/$defs/39" }, /over 10000 schemas/],
    [{ description: "x".repeat(70_000) }, /over 64 KiB/],
    [JSON.parse(`${'{"not":'.repeat(100)}{}${"}".repeat(100)}`), /nested more than/],
  ];
  for (const [schema, cause] of cases) assert.throws(() => compileOutputSchema(schema), cause);
});

Deno.test("a schema may describe a tree, and have properties that are named like keywords", async () => {
  const { check } = compileOutputSchema({ properties: { type: { type: "string" }, kids: { items: { $ref: "#" } } } });
  assert.ok((await check('{"type": "a", "kids": [{"kids": []}]}')).json);
  assert.match((await check('{"kids": [{"type": 1}]}')).faults![0], /#\/kids\/0\/type/);
});

Deno.test("a pattern that would run for ever fails the turn", async () => {
  await using world = new World(() => `"${"a".repeat(80)}!"`);
  const { failure } = await turn(world, { output: compileOutputSchema({ pattern: "^(a+)+(?=b)$" }) });
  assert.deepEqual([failure?.code, world.model.calls.length], ["invalid_output", 1]);
});

Deno.test("a reply that does not fit goes back twice, outside the round limit, and then fails the turn", async () => {
  await using world = new World(replies("no", '{"risk": 1}', '```\n{"risk": "high"}\n```', "never"));
  world.agent("a", { max_rounds: 1 });
  const setup = { agent: "a", output: compileOutputSchema(RISK) };
  const { content, output } = await turn(world, setup);
  assert.deepEqual([content, output], ['{"risk": "high"}', { risk: "high" }]);
  assert.match(world.model.calls[2].last, /#\/risk/);
  assert.deepEqual([(await turn(world, setup)).failure?.code, world.model.calls.length], ["invalid_output", 6]);
});

Deno.test("only the addressed agent is held to the schema", async () => {
  await using world = new World(byModel({ index: ["/agent a look", '{"risk": "low"}'], a: ["plain words"] }));
  world.agent("a");
  assert.deepEqual((await turn(world, { output: compileOutputSchema(RISK) })).output, { risk: "low" });
  assert.deepEqual(world.model.calls.map(({ system }) => system.includes('"risk"')), [true, false, true]);
});
