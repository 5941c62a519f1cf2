import assert from "node:assert/strict";
import { boot, named, textOf } from "../support/api.ts";
import { replies, USAGE } from "../support/model.ts";
import { until } from "../support/world.ts";

const LINES = Array.from({ length: 12 }, (_, i) => `line ${i} 🎉\n`);
const PNG = new Uint8Array([0x89, 0x50, 0x4e, 0x47, 0x0d, 0x0a, 0x1a, 0x0a]);

Deno.test("a run streams numbered events from request_received to done, and is listed", async () => {
  await using t = await boot(() => "Hello there.");
  const response = await t.acme.fetch("POST", "/v1/orchestrate", { message: "x" });
  await response.text();
  const headers = ["content-type", "cache-control", "x-accel-buffering"].map((name) => response.headers.get(name));
  assert.deepEqual(headers, ["text/event-stream", "no-cache", "no"]);

  const events = await t.acme.run({ message: "é".repeat(150) });
  assert.deepEqual(events.map(({ seq }) => seq), events.map((_, i) => i + 1));
  assert.deepEqual(
    [...new Set(events.map(({ event }) => event))],
    ["request_received", "stream_start", "agent_start", "text", "token_usage", "stream_end", "done"],
  );
  const { request_id } = events[0];
  assert.match(request_id, /^[0-9a-f]{16}$/);
  const tenant = { tenant: "acme", tenant_id: t.acme.id };
  assert.ok(events.every(({ ts }) => Number.isInteger(ts) && Math.abs(Date.now() - ts) < 600_000));
  assert.deepEqual(events[0], {
    ts: events[0].ts,
    event: "request_received",
    seq: 1,
    request_id,
    agent: "index",
    ...tenant,
    message: `${"é".repeat(100)}…`,
  });
  const { duration_ms, seq, ts: _ts, ...done } = events.at(-1)!;
  assert.ok(duration_ms >= 0);
  assert.deepEqual(done, {
    event: "done",
    ok: true,
    content: "Hello there.",
    input_tokens: USAGE.input,
    output_tokens: USAGE.output,
    cost_usd: 0,
    files_bytes: 0,
    tenant_id: t.acme.id,
    request_id,
  });

  const { requests } = (await t.acme.get("/v1/requests")).body;
  const { started_at, completed_at, ...request } = requests[0];
  assert.ok(started_at > 0 && completed_at >= started_at);
  assert.deepEqual(request, {
    request_id,
    agent_id: "index",
    conversation_id: 0,
    state: "completed",
    error_message: "",
    last_seq: seq,
    message: events[0].message,
    input_tokens: USAGE.input,
    output_tokens: USAGE.output,
    cost_usd: 0,
    durable: false,
    waiting: false,
  });
  assert.deepEqual((await t.acme.get(`/v1/requests?before_id=${request_id}`)).body.requests, [requests[1]]);
});

Deno.test("resuming from any id gives no gap and no repeat, and a finished run yields its done", async () => {
  await using t = await boot(() => ({ chunks: LINES, gapMs: 5 }));
  const events = await t.acme.run();
  const path = `/v1/requests/${events[0].request_id}/events`;
  assert.equal(textOf(events), LINES.join(""));
  for (let seen = 0; seen <= events.length; seen++) {
    assert.deepEqual(await t.acme.events(`${path}?since_seq=${seen}`), events.slice(seen));
  }
  assert.deepEqual(await t.acme.events(`${path}?since_seq=1`, undefined, { "last-event-id": "3" }), events.slice(3));
  assert.deepEqual(await t.acme.events(`${path}?since_seq=9999`), events.slice(-1));
  assert.equal((await t.acme.get(path, { "last-event-id": "x" })).status, 400);
});

Deno.test("a run outlives its client, who can follow it again while it is live", async () => {
  const release = Promise.withResolvers<string>();
  await using t = await boot(({ n }) => n ? release.promise : "Looking.\n/list\n");
  const { id, seen, leave } = await t.acme.begin();
  await leave();
  await until(() => t.world.model.calls.length === 2);
  const rest = t.acme.events(`/v1/requests/${id}/events`, undefined, { "last-event-id": `${seen.at(-1)!.seq}` });
  release.resolve("Found.");
  assert.equal(textOf([...seen, ...await rest]), "Looking.\nFound.");
});

Deno.test("cancel stops the calls at every depth and keeps the partial text", async () => {
  await using t = await boot(replies("So far.\n/agent writer draft it\n", { text: "draft", ending: "hang" }));
  const { id, seen, rest } = await t.acme.begin();
  await until(() => t.world.model.calls.length === 2);
  assert.deepEqual((await t.acme.post(`/v1/requests/${id}/cancel`)).body, { request_id: id, cancelled: true });
  const events = [...seen, ...await rest()];
  assert.deepEqual(named(events, "stream_end").map(({ stream_id, ok }) => [stream_id, ok]), [[1, false], [0, false]]);
  assert.equal(events.at(-2)!.event, "error");
  const { ok, error_code, content } = events.at(-1)!;
  assert.deepEqual([ok, error_code, content.trim()], [false, "cancelled", "So far."]);
  await until(() => t.world.model.calls[1].abandoned);
  assert.equal(t.world.model.calls.length, 2);
  assert.equal((await t.acme.get(`/v1/requests/${id}`)).body.request.state, "canceled");
  const again = await t.acme.post(`/v1/requests/${id}/cancel`);
  assert.deepEqual([again.status, again.body.cancelled], [404, false]);
});

Deno.test("a cancel that races the end of a run agrees with its done and its state", async () => {
  await using t = await boot(({ n }) => ({ text: "ok", gapMs: n % 5 }));
  for (let i = 0; i < 20; i++) {
    const { id, rest } = await t.acme.begin({ upTo: "request_received" });
    const { cancelled } = (await t.acme.post(`/v1/requests/${id}/cancel`)).body;
    const done = (await rest()).at(-1)!;
    const { state } = (await t.acme.get(`/v1/requests/${id}`)).body.request;
    assert.deepEqual([done.ok, state], cancelled ? [false, "canceled"] : [true, "completed"]);
  }
});

Deno.test("an Idempotency-Key runs once for its tenant, whatever the body or route, until it expires", async () => {
  await using t = await boot();
  const key = { "idempotency-key": "nightly-7" };
  const [first, ...others] = await Promise.all(Array.from({ length: 6 }, () => t.acme.run({}, key)));
  for (const events of others) assert.deepEqual(events, first);
  assert.deepEqual(await t.acme.events("/v1/agents/writer/chat", "not json", key), first);
  assert.equal(t.world.model.calls.length, 1);

  await (await t.server.tenant("other")).run({}, key);
  assert.equal(t.world.model.calls.length, 2);
  await t.server.services.db.run("UPDATE idempotency_keys SET created_at = created_at - 86401");
  assert.notEqual((await t.acme.run({}, key))[0].request_id, first[0].request_id);
  assert.equal(
    (await t.acme.post("/v1/orchestrate", { message: "x" }, { "idempotency-key": "k".repeat(257) })).status,
    400,
  );
});

Deno.test("a request that is refused does not use up its key", async () => {
  await using t = await boot();
  const key = { "idempotency-key": "k" };
  assert.equal((await t.acme.post("/v1/orchestrate", {}, key)).status, 400);
  assert.equal((await t.acme.run({}, key)).at(-1)!.ok, true);
});

Deno.test("an unknown agent fails inside the stream", async () => {
  await using t = await boot();
  const events = await t.acme.run({ agent: "nobody" });
  assert.deepEqual(events.map(({ event }) => event), ["request_received", "error", "done"]);
  assert.equal(events[2].error_code, "agent_not_found");
  assert.equal((await t.acme.get(`/v1/requests/${events[0].request_id}`)).body.request.state, "failed");
});

Deno.test("an inline agent shadows a stored one, which shadows a starter", async () => {
  await using t = await boot();
  const chat = (body = {}) => t.acme.events("/v1/agents/writer/chat", { message: "go", agent: "ignored", ...body });
  await chat();
  await t.acme.post("/v1/agents", { id: "writer", goal: "the stored goal" });
  await chat();
  await chat({ agent_def: { goal: "the inline goal" } });
  const goals = t.world.model.calls.map(({ system }) => system.match(/Goal: (.*)/)![1]);
  assert.deepEqual(goals.slice(1), ["the stored goal", "the inline goal"]);
  assert.match(goals[0], /publish/);
  for (const body of [{ agent_def: {} }, { agent: "a", agent_def: { id: "b" } }, { agent: "no spaces" }]) {
    assert.equal((await t.acme.post("/v1/orchestrate", { message: "go", ...body })).status, 400);
  }
});

Deno.test("a provider's words go to the log, and never to the tenant or its agents", async () => {
  await using t = await boot(({ model, n }) =>
    model !== "index" ? { status: 401, text: "key of org-secret-name is bad" } : n ? "gave up" : "/agent broken try\n"
  );
  await t.acme.post("/v1/agents", { id: "broken", model: "ollama/broken" });
  const delegated = await t.acme.run();
  const direct = await t.acme.run({ agent: "broken" });
  const requests = await t.acme.get("/v1/requests");
  assert.equal(direct.at(-1)!.error_code, "auth_failed");
  assert.match(t.world.model.calls[2].last, /ERR/);
  assert.doesNotMatch(
    JSON.stringify([delegated, direct, requests.body, t.world.model.calls[2].all]),
    /org-secret-name/,
  );
  assert.match(JSON.stringify(t.server.logs), /org-secret-name/);
});

Deno.test("five failed calls open the provider's breaker", async () => {
  await using t = await boot(() => ({ status: 503, headers: { "retry-after": "0" } }));
  for (let i = 0; i < 5; i++) assert.equal((await t.acme.run()).at(-1)!.error_code, "provider_error");
  const calls = t.world.model.calls.length;
  const [error, done] = (await t.acme.run()).slice(-2);
  assert.deepEqual([error.reason, error.error_code, done.error_code], [
    "provider_unavailable",
    "circuit_open",
    "circuit_open",
  ]);
  assert.equal(t.world.model.calls.length, calls);
  assert.match((await t.acme.get("/v1/metrics")).text, /^arbiter_provider_circuit_open_total\{provider="ollama"\} 1$/m);
});

Deno.test("image parts reach the model, inline or downloaded, and only their text view is stored", async () => {
  await using t = await boot(undefined, { ARBITER_FETCH_ALLOW: "127.0.0.1" });
  const site = t.world.serve(({ url }) =>
    new Response(PNG, { headers: { "content-type": url.endsWith("png") ? "image/png" : "text/html" } })
  );
  const inline = { type: "image", source: { type: "base64", media_type: "image/png", data: PNG.toBase64() } };
  const linked = (url: string) => ({ type: "image", source: { type: "url", url } });
  const path = `/v1/conversations/${(await t.acme.post("/v1/conversations")).body.id}/messages`;
  await t.acme.events(path, { message: [inline, linked(`${site}/a.png`)] });
  assert.deepEqual((t.world.model.calls[0].body.messages as { images: string[] }[])[1].images, [
    PNG.toBase64(),
    PNG.toBase64(),
  ]);
  await t.acme.events(path, { message: [{ type: "text", text: "a" }, inline, { type: "text", text: "b" }] });
  const { messages } = (await t.acme.get(path)).body;
  assert.deepEqual([messages[0].content, messages[2].content], ["(image input)", "a\nb"]);

  const refusal = async (part: object) => (await t.acme.post("/v1/orchestrate", { message: [part] })).body.error;
  assert.match(await refusal(linked(`${site}/page`)), /message\[0\].source.url: it is not an image/);
  assert.match(await refusal(linked(site.replace("127.0.0.1", "localhost"))), /not a public address/);
  assert.match(
    await refusal({ type: "image", source: { ...inline.source, data: "data:x" } }),
    /message\[0\].source.data/,
  );
  assert.match(await refusal({ type: "audio" }), /message\[0\].type/);
});

Deno.test("index's prompt, with every server writ, stays small", async () => {
  await using t = await boot();
  await t.acme.run();
  const { system } = t.world.model.calls[0];
  assert.ok(system.length <= 5000, `${system.length} characters`);
  assert.doesNotMatch(system, /\/exec/);
});
