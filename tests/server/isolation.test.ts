import assert from "node:assert/strict";
import { boot, type Client } from "../support/api.ts";
import { until } from "../support/world.ts";

const MARK = "private-to-acme";

/** Makes one of everything, and returns each id under the path segment that comes before it. */
async function populate(acme: Client, serial: number): Promise<Record<string, string | number>> {
  const post = async (path: string, body: object) => {
    const answer = await acme.post(path, body);
    assert.equal(answer.status, 201, `${path}: ${answer.text}`);
    return answer.body;
  };
  const agents = (await post("/v1/agents", { id: `${MARK}-${serial}` })).id;
  const conversations = (await post("/v1/conversations", { title: MARK })).id;
  const entry = async () => (await post("/v1/memory/entries", { type: "user", title: MARK })).id;
  const entries = await entry();
  const running = await acme.begin({ body: { agent: agents, message: "hang" }, upTo: "request_received" });
  await running.leave();
  return {
    agents,
    conversations,
    entries,
    requests: running.id,
    artifacts: (await post(`/v1/conversations/${conversations}/artifacts`, { path: MARK })).artifact.id,
    relations:
      (await post("/v1/memory/relations", { source_id: entries, target_id: await entry(), relation: "refines" })).id,
    schedules: (await post("/v1/schedules", { schedule: "in 3 days", message: MARK })).scheduled_task.id,
    todos: (await post("/v1/todos", { subject: MARK })).todo.id,
    lessons: (await post("/v1/lessons", { signature: MARK, lesson_text: MARK })).lesson.id,
    models: agents,
  };
}

/** A body that every route with an id accepts. */
const BODY = { message: "go", path: "a", status: "canceled" };

/** Routes that answer for a missing resource with something other than a 404, and that answer. */
const OTHER_ANSWERS: Record<string, RegExp> = {
  "POST /v1/agents/{id}/chat": /agent_not_found/,
  "POST /v1/a2a/agents/{id}": /"error"/,
  "GET /v1/memory/{agent_id}": /"exists":false/,
};

Deno.test("on every tenant route in the OpenAPI document, another tenant's data is as if missing", async () => {
  await using t = await boot(({ last }) =>
    last.endsWith("hang") ? { ending: "hang" } : last.endsWith("note") ? `/mem write ${MARK}\n` : MARK
  );
  const other = await t.server.tenant("other");
  await t.acme.run({ message: "note" });
  await t.acme.post("/v1/schedules", { schedule: "in 0 minutes", message: MARK });
  const { id: runs } = await until(async () => (await t.acme.get("/v1/runs")).body.runs[0]);

  const { paths } = (await other.get("/v1/openapi.json")).body;
  let walked = 0;
  for (const [template, operations] of Object.entries<object>(paths)) {
    for (const [verb, { security }] of Object.entries(operations)) {
      const method = verb.toUpperCase();
      const hasId = template.includes("{");
      if (!security[0]?.tenant || (!hasId && method !== "GET")) continue;
      const ids: Record<string, unknown> = { ...await populate(t.acme, walked++), runs, memory: "index" };
      const path = template.replace(/(\w+)\/\{\w+\}/g, (_, kind) => {
        assert.ok(kind in ids, `${template}: add one of its ${kind} to populate()`);
        return `${kind}/${ids[kind]}`;
      });
      const send = async (client: Client, readsStream: boolean) => {
        const response = await client.fetch(method, path, method === "GET" ? undefined : BODY);
        const skips = !readsStream && response.headers.get("content-type") === "text/event-stream";
        return {
          status: response.status,
          text: await (skips ? response.body!.cancel().then(() => "") : response.text()),
        };
      };
      const name = `${method} ${template}`;
      const theirs = await send(other, name in OTHER_ANSWERS);
      if (name in OTHER_ANSWERS) assert.match(theirs.text, OTHER_ANSWERS[name], name);
      else if (hasId) assert.equal(theirs.status, 404, name);
      // The other tenant's own list of runs names the agent that it asked for.
      else if (template !== "/v1/requests") assert.doesNotMatch(theirs.text, new RegExp(MARK), name);
      else assert.doesNotMatch(theirs.text, new RegExp(`${ids.requests}`), name);
      // The owner's success shows that the ids were real, and that the attempt changed nothing.
      assert.ok((await send(t.acme, false)).status < 300, name);
      await t.acme.post(`/v1/requests/${ids.requests}/cancel`);
    }
  }
  assert.ok(walked > 50, `only ${walked} routes`);
});
