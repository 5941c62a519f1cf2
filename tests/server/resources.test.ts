import assert from "node:assert/strict";
import { boot } from "../support/api.ts";
import { replies, USAGE } from "../support/model.ts";
import { until } from "../support/world.ts";

const ODD_TEXT = "nul\0 one\x01\x02 🎉 '; -- ?";

Deno.test("an agent reads back whole, and what is read can be written again", async () => {
  await using t = await boot();
  const definition = {
    id: "full",
    name: ODD_TEXT,
    rules: ["a"],
    temperature: 0,
    capabilities: ["/read"],
    advisor: { model: "ollama/judge", mode: "gate", malformed_halts: false },
    memory: { age_decay: false },
  };
  const { status, body: { warnings, ...created } } = await t.acme.post("/v1/agents", {
    agent_def: { ...definition, unknown: 1, goal: null },
  });
  const { created_at, updated_at } = created;
  const defaults = { role: "", model: "", goal: "", brevity: "full", max_tokens: 8192, advisor_model: "ollama/judge" };
  assert.deepEqual([status, created], [201, {
    ...definition,
    ...defaults,
    default_max_tokens: true,
    created_at,
    updated_at,
  }]);
  assert.deepEqual(warnings, ['unknown key "unknown"']);
  assert.deepEqual({ ...(await t.acme.patch("/v1/agents/full", created)).body, updated_at }, created);

  const conflict = await t.acme.post("/v1/agents", { id: "full" });
  assert.deepEqual([conflict.status, conflict.body.existing.name], [409, ODD_TEXT]);
  const replaced = (await t.acme.patch("/v1/agents/full", { role: "new" })).body;
  assert.deepEqual([replaced.role, replaced.rules, replaced.created_at], ["new", undefined, created_at]);
  assert.equal((await t.acme.patch("/v1/agents/full", { id: "other" })).status, 400);
  assert.deepEqual((await t.acme.delete("/v1/agents/full")).body, { deleted: true });
  assert.equal((await t.acme.get("/v1/agents/full")).status, 404);
});

Deno.test("built-in agents are listed and read-only, and a tenant's own takes their place", async () => {
  await using t = await boot();
  const writers = async () =>
    (await t.acme.get("/v1/agents")).body.agents.filter(({ id }: { id: string }) => id === "writer");
  const { agents, count } = (await t.acme.get("/v1/agents")).body;
  assert.deepEqual([agents[0].id, agents[0].created_at, count, (await writers())[0].builtin], [
    "index",
    undefined,
    10,
    true,
  ]);
  assert.deepEqual([
    (await t.acme.delete("/v1/agents/writer")).status,
    (await t.acme.delete("/v1/agents/index")).status,
  ], [404, 400]);
  for (const body of [{ id: "index" }, {}, { id: "a/b" }]) {
    assert.equal((await t.acme.post("/v1/agents", body)).status, 400);
  }
  await t.acme.post("/v1/agents", { id: "writer" });
  assert.deepEqual((await writers()).map(({ builtin }: { builtin?: true }) => builtin), [undefined]);
});

Deno.test("a conversation keeps tool rounds for its agent, and shows clients only messages and replies", async () => {
  await using t = await boot(replies("/mem write remember teal\n", ODD_TEXT, "second"));
  const { id } =
    (await t.acme.post("/v1/conversations", { title: ODD_TEXT, agent_def: { id: "own", goal: "snapshot goal" } })).body;
  const path = `/v1/conversations/${id}/messages`;
  const done = (await t.acme.events(path, { message: ODD_TEXT })).at(-1)!;
  await t.acme.events(path, { message: "again" });
  const { system, messages: seen } = t.world.model.calls[2];
  assert.match(system, /snapshot goal/);
  assert.deepEqual(
    seen.map(({ text }) => text.slice(0, 10)),
    [ODD_TEXT, "/mem write", "[TOOL RESU", ODD_TEXT, "again"].map((text) => text.slice(0, 10)),
  );

  const { messages } = (await t.acme.get(path)).body;
  assert.deepEqual(messages.map(({ content }: { content: string }) => content), [
    ODD_TEXT,
    ODD_TEXT,
    "again",
    "second",
  ]);
  assert.deepEqual([messages[0].input_tokens, messages[1].input_tokens, messages[1].request_id], [
    0,
    2 * USAGE.input,
    done.request_id,
  ]);
  assert.equal(done.conversation_id, id);
  assert.deepEqual((await t.acme.get(`${path}?after_id=${messages[1].id}&limit=1`)).body.messages, [messages[2]]);
  const { title, message_count, archived } =
    (await t.acme.patch(`/v1/conversations/${id}`, { title: "", archived: true })).body;
  assert.deepEqual([title, message_count, archived], [ODD_TEXT, 4, true]);
});

Deno.test("posts to one conversation run in order, and a cancelled one in the queue keeps its message", async () => {
  const release = Promise.withResolvers<string>();
  await using t = await boot(({ n, last }) => n ? `re ${last}` : release.promise);
  const path = `/v1/conversations/${(await t.acme.post("/v1/conversations")).body.id}/messages`;
  const post = (message: string) => t.acme.begin({ path, body: { message }, upTo: "request_received" });
  const [one, two, three, four] = [await post("one"), await post("two"), await post("three"), await post("four")];
  await until(() => t.world.model.calls.length);
  await t.acme.post(`/v1/requests/${three.id}/cancel`);
  await three.rest();
  assert.equal(t.world.model.calls.length, 1);
  release.resolve("re one");
  for (const run of [one, two, four]) await run.rest();
  assert.deepEqual(t.world.model.calls[2].messages.map(({ text }) => text), ["one", "re one", "two", "re two", "four"]);
  const stored = (await t.acme.get(path)).body.messages.map(({ content }: { content: string }) => content);
  assert.deepEqual(stored, ["one", "three", "re one", "two", "re two", "four", "re four"]);
});

Deno.test("deleting a conversation cancels its run and removes its artifacts", async () => {
  await using t = await boot(() => ({ text: "working", ending: "hang" }));
  const path = `/v1/conversations/${(await t.acme.post("/v1/conversations")).body.id}`;
  await t.acme.post(`${path}/artifacts`, { path: "a.txt", content: "x" });
  const run = await t.acme.begin({ path: `${path}/messages` });
  await t.acme.delete(path);
  assert.equal((await run.rest()).at(-1)!.error_code, "cancelled");
  assert.deepEqual([(await t.acme.get(path)).status, (await t.acme.get("/v1/artifacts")).body.bytes_used], [404, 0]);
});

Deno.test("paging by time and id skips no row that shares a second", async () => {
  await using t = await boot();
  for (let i = 0; i < 7; i++) await t.acme.post("/v1/conversations");
  const ids: number[] = [];
  for (
    let cursor = "", page;
    (page = (await t.acme.get(`/v1/conversations?limit=3${cursor}`)).body.conversations).length;
  ) {
    ids.push(...page.map(({ id }: { id: number }) => id));
    cursor = `&before_updated_at=${page.at(-1).updated_at}&before_id=${page.at(-1).id}`;
  }
  assert.deepEqual(ids, [7, 6, 5, 4, 3, 2, 1]);
  assert.equal((await t.acme.get("/v1/conversations?limit=-1")).body.count, 7);
});

Deno.test("an artifact is overwritten in place and served inert, with an ETag", async () => {
  await using t = await boot();
  const [mine, other] = [1, 2].map((id) => `/v1/conversations/${id}/artifacts`);
  for (let i = 0; i < 2; i++) await t.acme.post("/v1/conversations");
  const first = await t.acme.post(mine, { path: "a\\\\page.html", content: "old" });
  const second = await t.acme.post(mine, { path: "a/page.html", content: ODD_TEXT, mime_type: "text/html" });
  const { id, size, sha256 } = second.body.artifact;
  assert.deepEqual([first.status, second.status, second.body.created, id], [201, 200, false, first.body.artifact.id]);
  assert.deepEqual([second.body.tenant_used_bytes, (await t.acme.get(mine)).body.bytes_used], [size, size]);

  const raw = await t.acme.get(`${mine}/${id}/raw`);
  assert.deepEqual([raw.text, raw.headers.get("content-type"), raw.headers.get("etag")], [
    ODD_TEXT,
    "text/html",
    `"${sha256}"`,
  ]);
  assert.match(raw.headers.get("content-security-policy")!, /sandbox/);
  assert.equal((await t.acme.get(`/v1/artifacts/${id}/raw`, { "if-none-match": `"${sha256}"` })).status, 304);
  assert.equal((await t.acme.delete(`${other}/${id}`)).status, 404);
  assert.equal((await t.acme.delete(`${mine}/${id}`)).status, 200);

  for (
    const path of [
      "",
      "/abs",
      "a/../b",
      ".env",
      "c:x",
      "a\nb",
      "docs/nul.txt",
      "Com1",
      "x".repeat(129),
      "x/".repeat(129),
    ]
  ) {
    assert.deepEqual([path, (await t.acme.post(mine, { path })).status], [path, 400]);
  }
  assert.equal((await t.acme.post(mine, { path: "a", mime_type: "text/x\r\nSet-Cookie: a" })).status, 400);
});

Deno.test("parallel writes cannot pass an artifact quota, and an overwrite counts only its growth", async () => {
  await using t = await boot();
  const path = `/v1/conversations/${(await t.acme.post("/v1/conversations")).body.id}/artifacts`;
  const put = async (name: string, bytes: number) =>
    (await t.acme.post(path, { path: name, content: "x".repeat(bytes) })).status;
  assert.equal(await put("big", 2 ** 20 + 1), 413);
  await put("most", 1);
  await t.server.services.db.run("UPDATE artifacts SET size = ?", [50 * 2 ** 20 - 250]);
  const statuses = await Promise.all(["a", "b", "c", "d", "e"].map((name) => put(name, 100)));
  assert.deepEqual(statuses.toSorted(), [201, 201, 413, 413, 413]);
  assert.equal(await put("abcde"[statuses.indexOf(201)], 150), 200);
});

Deno.test("models lists those of the configured providers", async () => {
  await using t = await boot(undefined, { GEMINI_API_KEY: "" });
  const { models, count } = (await t.acme.get("/v1/models")).body;
  assert.equal(count, models.length);
  assert.deepEqual([...new Set(models.map(({ provider }: { provider: string }) => provider))], [
    "anthropic",
    "openai",
    "ollama",
  ]);
  assert.deepEqual(models.at(-1), { id: "ollama/scripted:latest", provider: "ollama" });
});
