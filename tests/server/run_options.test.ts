import assert from "node:assert/strict";
import { boot, type Event } from "../support/api.ts";
import { replies } from "../support/model.ts";

const SCHEMA = { type: "object", properties: { n: { type: "integer" } }, required: ["n"] };

Deno.test("each run route checks its reply against output_schema, and gives the value in done", async () => {
  await using t = await boot(({ last }) => last.includes("INVALID OUTPUT") ? '```json\n{"n": 7}\n```' : "seven");
  const { id } = (await t.acme.post("/v1/conversations", {})).body;
  for (const path of ["/v1/orchestrate", "/v1/agents/index/chat", `/v1/conversations/${id}/messages`]) {
    const { content, output } = (await t.acme.events(path, { message: "go", output_schema: SCHEMA })).at(-1)!;
    assert.deepEqual([content, output], ['{"n": 7}', { n: 7 }]);
  }
  const failed = (await t.acme.run({ output_schema: { type: "array" } })).at(-1)!;
  assert.deepEqual([failed.error_code, "output" in failed], ["invalid_output", false]);
});

Deno.test("a bad output_schema or durable is refused before any run or schedule is made", async () => {
  await using t = await boot();
  for (const bad of [{ output_schema: "object" }, { output_schema: { $ref: "other.json" } }, { durable: "yes" }]) {
    for (const path of ["/v1/orchestrate", "/v1/schedules"]) {
      const { status, body } = await t.acme.post(path, { message: "go", schedule: "in 0 minutes", ...bad });
      assert.equal(status, 400);
      assert.match(body.error, /schema|durable/);
    }
  }
  assert.deepEqual([(await t.acme.get("/v1/requests")).body.requests, t.world.model.calls], [[], []]);
});

Deno.test("runs are filtered by state, agent and conversation, and an unknown one matches nothing", async () => {
  await using t = await boot();
  const { id } = (await t.acme.post("/v1/conversations", {})).body;
  await t.acme.run({ message: "bare" });
  await t.acme.run({ message: "lost", agent: "nobody" });
  await t.acme.events(`/v1/conversations/${id}/messages`, { message: "posted" });
  const expected = {
    "state=completed": ["posted", "bare"],
    "state=failed": ["lost"],
    "state=running": [],
    "agent_id=nobody": ["lost"],
    "agent_id=index&conversation_id=0": ["bare"],
    [`conversation_id=${id}`]: ["posted"],
    "conversation_id=999": [],
    "agent_id=unknown": [],
  };
  for (const [query, messages] of Object.entries(expected)) {
    const { requests } = (await t.acme.get(`/v1/requests?${query}`)).body;
    assert.deepEqual([query, requests.map(({ message }: Event) => message)], [query, messages]);
  }
  assert.equal((await t.acme.get("/v1/requests?state=done")).status, 400);
});

Deno.test("a conversation's next post sends the native calls and results of the one before", async () => {
  await using t = await boot(replies({ calls: [{ name: "todo", input: { args: "list" } }] }, "none", "still none"));
  const agent_def = { id: "a", model: "claude-sonnet-4-6" };
  const path = `/v1/conversations/${(await t.acme.post("/v1/conversations", { agent_def })).body.id}/messages`;
  await t.acme.events(path, { message: "first" });
  await t.acme.events(path, { message: "second" });
  assert.match(JSON.stringify(t.world.model.calls[2].body.messages), /"tool_use".*"tool_result".*no open todos/);
});
