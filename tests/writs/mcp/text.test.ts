import assert from "node:assert/strict";
import * as fc from "fast-check";
import { WritParser } from "../../../src/agent/reply/parser.ts";
import { describeTools } from "../../../src/writs/mcp/listing.ts";
import { describeResult } from "../../../src/writs/mcp/result.ts";
import { openIntegrations, scriptedMcp } from "../../support/integrations.ts";
import { World } from "../../support/world.ts";

Deno.test("a long list of tools loses descriptions, never a tool", () => {
  const tools = Array.from({ length: 150 }, (_, i) => (
    { name: `tool_${i}`, description: "word ".repeat(200), inputSchema: { type: "object" as const } }
  ));
  const text = describeTools("big", tools, 15_000);
  assert.ok(text.length <= 15_000 && tools.every(({ name }) => text.includes(`- ${name} {`)));
});

Deno.test("any schema can be described", async () => {
  const keys = fc.constantFrom(
    "type",
    "items",
    "properties",
    "enum",
    "const",
    "anyOf",
    "required",
    "description",
    "$ref",
    "allOf",
  );
  const schemas = fc.object({
    key: keys,
    values: [fc.constantFrom("array", "object", null, 1, "#", "#/properties/x")],
  });
  await fc.assert(
    fc.property(schemas, (schema) => {
      const inputSchema = { type: "object" as const, properties: { x: schema as never } };
      assert.match(describeTools("s", [{ name: "t", inputSchema }], 1e6), /- t \{x\?: /);
    }),
    { seed: 1 },
  );
});

Deno.test("an argument given by $ref shows its fields and description, and a schema that refers to itself ends", () => {
  const node = { properties: Object.fromEntries(Array.from({ length: 100 }, (_, i) => [i, { $ref: "#/$defs/node" }])) };
  const $defs = {
    node,
    "a/b": { description: "Where to", properties: { zip: { type: "string" } }, required: ["zip"] },
  };
  const listed = (x: object) =>
    describeTools("s", [{ name: "t", inputSchema: { type: "object", $defs, properties: { x: x as never } } }], 1e9);
  assert.match(listed({ $ref: "#/$defs/a~1b" }), /- t \{x\?: \{zip: string\}\}\n +x: Where to/);
  assert.match(listed({ allOf: [{ $ref: "#/$defs/a~1b" }], description: "Home" }), /\{zip: string\}\}\n +x: Home/);
  assert.match(listed({ $ref: "#/$defs/none/deeper" }), /x\?: any/);
  assert.ok(listed({ $ref: "#/$defs/node" }).length < 20_000);
});

Deno.test("structured content is shown once, whether or not the text repeats it", () => {
  const shown = (structuredContent: object, ...texts: string[]) =>
    describeResult({ content: texts.map((text) => ({ type: "text", text })), structuredContent }).body;
  assert.equal(shown({ ids: [17] }, "Found 1."), 'Found 1.\n{"ids":[17]}');
  assert.equal(shown({ ids: [17] }, '{ "ids": [17] }'), '{ "ids": [17] }');
  assert.equal(shown({ content: "a file" }, "a file"), "a file");
  assert.equal(shown({ result: [1, 2] }, "1", "2"), "1\n2");
});

Deno.test("a result is whole up to its limit, and then says what it lacks", () => {
  const shown = (size: number) => describeResult({ content: [{ type: "text", text: "x".repeat(size) }] }).body;
  assert.equal(shown(3e6).length, 3e6);
  assert.match(shown(5e6).slice(4 << 20), /^\n\[the rest is left out: a result holds 4 MiB\]$/);
});

async function writsOf(world: World) {
  world.put("mcp_servers.json", { servers: { s: scriptedMcp(), playwright: scriptedMcp() } });
  world.put("a2a_agents.json", { agents: { sky: { url: "http://127.0.0.1/" } } });
  const { session } = await openIntegrations(world, { BRAVE_SEARCH_API_KEY: "k" });
  return new Map(session.writs.map((writ) => [writ.verb, writ]));
}

Deno.test("a call may go on over several lines, however the reply is chunked, and prose stays prose", async () => {
  await using world = new World();
  const writs = await writsOf(world);
  const cases: [reply: string, bodies: (string | undefined)[], prose: string][] = [
    ['/mcp call s t {\n  "a": "}\\"",\n  "b": {}\n}\nDone.', ['  "a": "}\\"",\n  "b": {}\n}\n'], "Done."],
    ['/mcp call s t\n{"a": 1}\n/endmcp\n/mcp tools', ['{"a": 1}\n', undefined], ""],
    ["/mcp call s t\nDone.", [undefined], "Done."],
    ['/mcp call s t {"a": 1}\n{braces}', [undefined], "{braces}"],
    ["/a2a call sky one\ntwo\n/enda2a\nDone.", ["two\n"], "Done."],
    ["/a2a call sky one\nA private remark.\n/a2a list", [undefined, undefined], "A private remark."],
  ];
  const property = fc.property(
    fc.constantFrom(...cases),
    fc.integer({ min: 1, max: 30 }),
    ([reply, bodies, prose], size) => {
      const parser = new WritParser(writs);
      for (let at = 0; at < reply.length; at += size) parser.push(reply.slice(at, at + size));
      const parsed = parser.end(false);
      assert.deepEqual([parsed.calls.map(({ body }) => body), parsed.prose], [bodies, prose]);
    },
  );
  await fc.assert(property, { seed: 1 });
});

Deno.test("only the forms that change nothing may run again after a crash", async () => {
  await using world = new World();
  const writs = await writsOf(world);
  const lines = ["mcp tools", "mcp call", "a2a list", "a2a card", "a2a call", "browse url", "search cats"];
  const unsafe = lines.map((line) => line.split(" ")).filter(([verb, args]) =>
    !writs.get(verb)!.isRepeatable!({ args })
  );
  assert.deepEqual(unsafe, [["mcp", "call"], ["a2a", "call"]]);
});
