// What one tenant can make the server hold, send or spend time on.
import assert from "node:assert/strict";
import { MAX_AGENTS } from "../../src/store/tenants/agents.ts";
import { Conversations } from "../../src/store/conversations/conversations.ts";
import { MAX_LESSONS } from "../../src/store/tasks/lessons.ts";
import { insertRows } from "../../src/store/sql/sql.ts";
import { sharedPadName, tenantPads } from "../../src/store/memory/tenant_pads.ts";
import { QuotaExceeded } from "../../src/store/tenant_store.ts";
import { MAX_OPEN_TODOS } from "../../src/store/tasks/todos.ts";
import { boot } from "../support/api.ts";
import { bootMemory } from "../support/memory.ts";
import { until } from "../support/world.ts";

const times = <T>(count: number, make: (i: number) => T) => Array.from({ length: count }, (_, i) => make(i));
const field = (rows: Record<string, unknown>[], name: string) => rows.map((row) => row[name]);

Deno.test("a long list of messages is read only as the client takes it, and still counts right", async () => {
  await using t = await boot();
  const { db } = t.server.services;
  const { id } = (await t.acme.post("/v1/conversations")).body;
  const conversations = new Conversations(db, t.acme.id);
  const content = "x".repeat(2 ** 21);
  for (let i = 0; i < 30; i++) await conversations.addMessage(id, { role: "user", content, request_id: `${i}` });
  const response = await t.acme.fetch("GET", `/v1/conversations/${id}/messages`);
  await db.run("DELETE FROM messages WHERE request_id = '29'");
  const { conversation_id, messages, count } = await response.json();
  assert.deepEqual([conversation_id, count, field(messages, "request_id")], [id, 29, times(29, String)]);
  assert.ok(field(messages, "content").every((text) => text === content));
});

Deno.test("a tenant's following streams are limited, and one that ends or is left frees its place", async () => {
  await using t = await boot(() => ({ text: "So far.\n", ending: "hang" }), { ARBITER_TENANT_MAX_FOLLOWERS: "3" });
  const notifications = "/v1/notifications/stream";
  const message = { messageId: "m", role: "ROLE_USER", parts: [{ text: "hi" }] };
  const rpc = (method: string, params: object) =>
    t.acme.fetch("POST", "/v1/a2a/agents/index", { jsonrpc: "2.0", id: 1, method, params });
  const { id } =
    (await (await rpc("SendMessage", { message, configuration: { returnImmediately: true } })).json()).result.task;
  const ways = [
    () => t.acme.fetch("GET", notifications),
    () => t.acme.fetch("GET", `/v1/requests/${id}/events`),
    () => rpc("SubscribeToTask", { id }),
  ];
  const statusOf = async (asking: Promise<Response>) => {
    const { status, body } = await asking;
    await body?.cancel();
    return status;
  };
  // A stream that nobody reads takes no place.
  for (let i = 0; i < 4; i++) assert.equal(await statusOf(t.acme.fetch("HEAD", notifications)), 200);
  const readers = await Promise.all(ways.map(async (open) => (await open()).body!.getReader()));
  await Promise.all(readers.map((reader) => reader.read()));

  for (const open of ways) {
    const refusal = await open();
    assert.deepEqual([refusal.status, refusal.headers.get("retry-after")], [429, "1"]);
    const { error, reason } = await refusal.json();
    assert.equal(reason, "follower_limit");
    assert.match(error, /3 open streams.*close/);
  }
  assert.equal(await statusOf((await t.server.tenant("other")).fetch("GET", notifications)), 200);
  assert.equal(await statusOf(t.acme.fetch("POST", "/v1/orchestrate", { message: "go" })), 200);

  await readers[0].cancel();
  await t.acme.post(`/v1/requests/${id}/cancel`);
  for (const reader of readers) while (!(await reader.read()).done);
  await until(async () => {
    const again = await Promise.all(times(3, ways[0]));
    await Promise.all(again.map(({ body }) => body!.cancel()));
    return again.every(({ ok }) => ok);
  }, "every place to be free");
});

Deno.test("large agents and conversations are listed whole and in order, across pages", async () => {
  await using t = await boot();
  const rules = times(100, () => "é".repeat(3000));
  for (const id of "abcde") {
    assert.equal((await t.acme.post("/v1/agents", { id, rules })).status, 201);
    await t.acme.post("/v1/conversations", { agent_def: { id, rules } });
  }
  await (await t.server.tenant("other")).post("/v1/agents", { id: "a" });
  const { agents, count } = (await t.acme.get("/v1/agents")).body;
  assert.deepEqual([field(agents, "id").slice(0, 6), count], [["index", ..."edcba"], agents.length]);
  assert.deepEqual(agents[5].rules, rules);
  const { conversations } = (await t.acme.get("/v1/conversations?limit=3")).body;
  assert.deepEqual(field(conversations, "agent_id"), [..."edc"]);
});

Deno.test("a graph of long entries comes whole, and a search ranks them among short ones", async () => {
  await using t = await bootMemory();
  const filler = "lorem ipsum ".repeat(5000);
  const ids = [(await t.add("best", `${filler} blue green`)).id];
  for (let i = 0; i < 24; i++) ids.push((await t.add("long", `${filler} blue`)).id);
  await t.add("short", "green", { type: "user" });
  await t.link(ids[0], "supports", ids[24]);
  const { entries, relations } = (await t.acme.get("/v1/memory/graph?type=context")).body;
  assert.deepEqual([field(entries, "id"), relations.length], [ids.reverse(), 1]);
  assert.deepEqual(await t.find("blue green"), ["best", "short", ...times(24, () => "long")]);
});

Deno.test("a mime_type of megabytes is refused by its length alone", async () => {
  await using t = await boot();
  const { id } = (await t.acme.post("/v1/conversations")).body;
  const mime_type = `${"/".repeat(2 ** 22)}\n`;
  const { status, body } = await t.acme.post(`/v1/conversations/${id}/artifacts`, { path: "a", mime_type });
  assert.deepEqual([status, body.error], [400, "mime_type must be at most 127 characters"]);
});

Deno.test("a tenant's agents have a limit, and all of them are OpenAI models", async () => {
  await using t = await boot();
  const rows = times(MAX_AGENTS, (i) => [t.acme.id, `own${i}`, "", "{}", 1, 1]);
  const into = "agents (tenant_id, id, role, definition, created_at, updated_at)";
  await t.server.services.db.transaction((tx) => insertRows(tx, into, rows));
  assert.equal((await t.acme.post("/v1/agents", { id: "more" })).status, 413);
  assert.equal((await t.acme.post("/v1/agents", { id: "own1" })).status, 409);
  assert.equal((await (await t.server.tenant("other")).post("/v1/agents", { id: "more" })).status, 201);
  const { data } = (await t.acme.get("/openai/v1/models")).body;
  assert.equal(field(data, "id").filter((id) => /^own/.test(`${id}`)).length, MAX_AGENTS);
});

Deno.test("a tenant's lessons have a limit, whichever agents they are for", async () => {
  await using t = await boot();
  const into = `lessons (tenant_id, agent_id, created_at, updated_at, last_seen_at, signature_terms, text_terms,
    signature, lesson_text, signature_folded, text_folded)`;
  const rows = times(MAX_LESSONS, (i) => [t.acme.id, `a${i}`, 1, 1, 1, ...times(6, () => "x")]);
  await t.server.services.db.transaction((tx) => insertRows(tx, into, rows));
  assert.equal((await t.acme.post("/v1/lessons", { signature: "s", lesson_text: "t" })).status, 413);
});

Deno.test("a tenant's agents have a limit on their scratchpads, and clearing one makes room", async () => {
  await using t = await boot();
  const { db } = t.server.services;
  const pads = tenantPads(db, t.world.home, t.acme.id);
  await pads.open("first").append("note");
  const names = times(MAX_AGENTS - 1, (i) => `a${i}`);
  const rows = names.map((name) => [t.acme.id, name, 1, "x"]);
  if (db.isShared) await db.transaction((tx) => insertRows(tx, "scratchpads (tenant_id, name, size, content)", rows));
  else for (const name of names) await Deno.mkdir(`${t.world.home}/memory/t${t.acme.id}/${name}`);
  await assert.rejects(async () => await pads.open("second").append("note"), QuotaExceeded);
  await pads.open("first").append("more");
  await pads.open(sharedPadName(7)).append("note");
  await pads.open("first").clear();
  await pads.open("second").append("note");
  assert.match(await pads.open("second").read(), /note/);
});

Deno.test("reopening a todo counts against the limit on open ones, and a closed one does not", async () => {
  await using t = await boot();
  const into = `todos (tenant_id, conversation_id, agent_id, status, position, created_at, updated_at, completed_at,
    subject, description)`;
  const rows = times(MAX_OPEN_TODOS, (i) => [t.acme.id, 0, "index", "pending", i, 1, 1, 0, "x", ""]);
  await t.server.services.db.transaction((tx) => insertRows(tx, into, rows));
  const { id } = (await t.acme.post("/v1/todos", { subject: "old", status: "completed" })).body.todo;
  const reopen = { id, status: "pending" };
  assert.equal((await t.acme.patch(`/v1/todos/${id}`, reopen)).status, 413);
  const batch = [reopen, { id: 1, status: "in_progress" }, { id: 2, status: "completed" }, reopen];
  assert.deepEqual(field((await t.acme.patch("/v1/todos", batch)).body.results, "ok"), [false, true, true, true]);
});
