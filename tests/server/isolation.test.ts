// Each check here has two halves: a stranger fails, and the owner succeeds with the very same request.
import assert from "node:assert/strict";
import { boot, type Client, readEvents } from "../support/api.ts";
import { a2aMessage, markedReplies, pathWith, populate, populateByRuns } from "../support/tenant_data.ts";

const MARK = "acme_private";

/** A body that every route with an id accepts, but for A2A. */
const BODY = { message: "go", path: "a", status: "canceled", approved: false };

/** Routes whose status does not tell a stranger from the owner, with what the answer to each must hold. */
const BY_CONTENT: Record<string, { stranger: RegExp; owner: RegExp }> = {
  "POST /v1/agents/{id}/chat": { stranger: /agent_not_found/, owner: /"ok":true,"content"/ },
  "POST /v1/a2a/agents/{id}": { stranger: /"error":.*agent .* not found/, owner: /"state":"completed"/ },
  "GET /v1/memory/{agent_id}": { stranger: /"exists":false/, owner: new RegExp(MARK) },
};

/** Lists that hold no text of the tenant's, with what they show only to the owner. */
const UNMARKED_LISTS: Record<string, RegExp> = {
  "/v1/memory": /"index"/,
  "/v1/memory/relations": /refines/,
  "/v1/usage": /"calls"/,
};

/** The first is the same for every tenant, and the second has a test of its own. */
const NOT_WALKED = ["/v1/models", "/v1/notifications/stream"];

/** Reads the answer to its end, but of an open run's events only the first. */
async function send(client: Client, method: string, path: string) {
  const body = path.startsWith("/v1/a2a/") ? a2aMessage("go") : BODY;
  const response = await client.fetch(method, path, method === "GET" ? undefined : body);
  if (!response.ok || !path.endsWith("/events")) return { status: response.status, text: await response.text() };
  await response.body!.cancel();
  return { status: response.status, text: "" };
}

Deno.test("on every tenant route in the OpenAPI document, the owner finds what a stranger does not", async () => {
  await using t = await boot(markedReplies);
  const lasting = await populateByRuns(t.acme, MARK);
  const { paths } = (await t.acme.get("/v1/openapi.json")).body;
  let walked = 0;
  let made = await populate(t.acme, MARK);
  for (const [template, operations] of Object.entries<object>(paths)) {
    for (const [verb, { security }] of Object.entries(operations)) {
      const method = verb.toUpperCase();
      const hasId = template.includes("{");
      if (!security[0]?.tenant || (!hasId && method !== "GET") || NOT_WALKED.includes(template)) continue;
      walked++;
      const path = pathWith(template, { ...made.ids, ...lasting });
      const name = `${method} ${template}`;
      const stranger = await send(await t.server.tenant("stranger"), method, path);
      const owner = await send(t.acme, method, path);
      assert.ok(owner.status < 300, `${name}: ${owner.text}`);
      if (name in BY_CONTENT) {
        assert.match(stranger.text, BY_CONTENT[name].stranger, name);
        assert.match(owner.text, BY_CONTENT[name].owner, name);
      } else if (hasId) assert.equal(stranger.status, 404, name);
      else {
        const sign = UNMARKED_LISTS[template] ?? new RegExp(MARK);
        assert.equal(stranger.status, 200, name);
        assert.doesNotMatch(stranger.text, sign, name);
        assert.match(owner.text, sign, name);
      }
      if (method === "GET") continue;
      // The owner's request may have used up what it named.
      await made.stop();
      made = await populate(t.acme, MARK, walked);
    }
  }
  assert.ok(walked > 50, `only ${walked} routes`);
});

Deno.test("an id in a body or a filter reaches only the caller's own data", async () => {
  await using t = await boot(markedReplies);
  const stranger = await t.server.tenant("stranger");
  const { task } = await populateByRuns(t.acme, MARK);
  const { ids } = await populate(t.acme, MARK);
  const { agents: agent, conversations: conversation_id, entries, requests } = ids;
  const entry = { type: "user", title: "new" };
  const rpc = (method: string) => ({ jsonrpc: "2.0", id: 1, method, params: { id: task } });
  const made = /"created_at"/;
  const rows: [method: string, path: string, body: object | undefined, success: RegExp][] = [
    ["POST", "/v1/todos", { subject: "new", conversation_id }, made],
    ["PATCH", "/v1/todos", [{ id: ids.todos, status: "completed" }], /"ok":true/],
    ["POST", "/v1/schedules", { schedule: "in 3 days", message: "new", conversation_id }, made],
    ["POST", "/v1/memory/entries", { ...entry, conversation_id }, made],
    ["POST", "/v1/memory/entries", { ...entry, artifact_id: ids.artifacts }, made],
    ["POST", "/v1/memory/relations", { source_id: entries, target_id: entries + 1, relation: "supports" }, made],
    ["GET", `/v1/memory/relations?source_id=${entries}`, undefined, made],
    ["GET", `/v1/memory/entries?q=${MARK}`, undefined, made],
    ["GET", `/v1/memory/entries?conversation_id=${conversation_id}`, undefined, new RegExp(MARK)],
    ["GET", `/v1/todos?conversation_id=${conversation_id}`, undefined, new RegExp(MARK)],
    ["GET", `/v1/requests?agent_id=${agent}`, undefined, new RegExp(requests)],
    ["POST", "/v1/memory/entries", { ...entry, supersedes_ids: [entries] }, made],
    ["POST", "/v1/orchestrate", { agent, message: "go" }, /"ok":true,"content"/],
    ["POST", "/openai/v1/chat/completions", { model: agent, messages: [{ role: "user", content: "go" }] }, /choices/],
    ["POST", "/v1/a2a/agents/index", rpc("tasks/get"), new RegExp(MARK)],
    ["POST", "/v1/a2a/agents/index", rpc("tasks/cancel"), /-32002/],
  ];
  for (const [method, path, body, success] of rows) {
    const name = `${method} ${path} ${JSON.stringify(body)}`;
    assert.doesNotMatch((await stranger.call(method, path, body)).text, success, name);
    assert.match((await t.acme.call(method, path, body)).text, success, name);
  }
});

Deno.test("a tenant hears of its own scheduled runs and of no other's", async () => {
  await using t = await boot(markedReplies);
  const stranger = await t.server.tenant("stranger");
  const listen = async (client: Client) => readEvents(await client.fetch("GET", "/v1/notifications/stream"));
  const streams = [await listen(t.acme), await listen(stranger)];
  const runs = [(await populateByRuns(t.acme, MARK)).runs, (await populateByRuns(stranger, "its_private")).runs];
  for (const [i, stream] of streams.entries()) {
    assert.equal((await stream.next()).value!.event, "open");
    assert.equal((await stream.next()).value!.run_id, runs[i]);
    await stream.return();
  }
});
