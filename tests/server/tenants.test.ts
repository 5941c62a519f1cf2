import assert from "node:assert/strict";
import { boot } from "../support/api.ts";

const hanging = () => ({ text: "thinking", ending: "hang" as const });

Deno.test("each token works only on its own routes, and strangers get 401 before routing", async () => {
  await using t = await boot();
  const { admin, as } = t.server;
  const statuses = (path: string) =>
    Promise.all([as(), as("atr_wrong"), t.acme, admin].map(async (who) => (await who.get(path)).status));
  assert.deepEqual(await statuses("/v1/agents"), [401, 401, 200, 401]);
  assert.deepEqual(await statuses("/v1/nothing"), [401, 401, 404, 401]);
  assert.deepEqual(await statuses("/v1/admin/tenants"), [401, 401, 401, 200]);
  assert.deepEqual(await statuses("/v1/%61dmin/tenants/"), [401, 401, 401, 200]);
  assert.deepEqual(await statuses("/v1/health"), [200, 200, 200, 200]);
});

Deno.test("a tenant is created with a token that is shown once, and its use is noted", async () => {
  await using t = await boot();
  const { status, body: { token, ...tenant } } = await t.server.admin.post("/v1/admin/tenants", { name: "new" });
  assert.equal(status, 201);
  assert.match(token, /^atr_[0-9a-f]{64}$/);
  assert.deepEqual(tenant, { id: 2, name: "new", disabled: false, created_at: tenant.created_at, last_used_at: 0 });
  assert.deepEqual((await t.server.admin.get("/v1/admin/tenants")).body.tenants[1], tenant);
  await t.server.as(token).get("/v1/agents");
  assert.ok((await t.server.admin.get("/v1/admin/tenants/2")).body.last_used_at >= tenant.created_at);
  assert.equal((await t.server.admin.post("/v1/admin/tenants", { name: " " })).status, 400);
  assert.equal((await t.server.admin.get("/v1/admin/tenants/3")).status, 404);
});

Deno.test("disabling a tenant cancels its runs alone, and enabling it restores its token", async () => {
  await using t = await boot(hanging);
  const other = await t.server.tenant("other");
  const [own, theirs] = [await t.acme.begin(), await other.begin()];
  assert.equal((await t.server.admin.patch("/v1/admin/tenants/1", { disabled: true })).body.disabled, true);
  assert.equal((await own.rest()).at(-1)!.error_code, "cancelled");
  assert.equal((await t.acme.get("/v1/agents")).status, 401);
  assert.equal((await other.get(`/v1/requests/${theirs.id}`)).body.request.state, "running");
  await theirs.leave();
  await t.server.admin.patch("/v1/admin/tenants/1", { disabled: false });
  assert.equal((await t.acme.get("/v1/agents")).status, 200);
});

Deno.test("rotating a token ends the old one and its runs, and the audit holds no token", async () => {
  await using t = await boot(hanging);
  const { admin, as } = t.server;
  const run = await t.acme.begin();
  const { token } = (await admin.post("/v1/admin/tenants/1/rotate-token")).body;
  assert.equal((await run.rest()).at(-1)!.error_code, "cancelled");
  assert.deepEqual([(await t.acme.get("/v1/agents")).status, (await as(token).get("/v1/agents")).status], [401, 200]);
  await admin.patch("/v1/admin/tenants/1", { disabled: false });
  await admin.patch("/v1/admin/tenants/1", {});

  const { entries } = (await admin.get("/v1/admin/audit")).body;
  const common = { actor: "admin", target_kind: "tenant", target_id: "1" };
  assert.deepEqual(entries.map(({ id: _, ts: __, ...entry }: Record<string, unknown>) => entry), [
    { ...common, action: "update_tenant", before: { disabled: false }, after: { disabled: false } },
    { ...common, action: "rotate_tenant_token", before: null, after: { id: 1, rotated: true } },
    { ...common, action: "create_tenant", before: null, after: { id: 1, name: "acme" } },
  ]);
  assert.deepEqual((await admin.get(`/v1/admin/audit?limit=1&before_id=${entries[0].id}`)).body.entries, [entries[1]]);
});

Deno.test("the concurrency limit is checked before the body, and a slot is freed on every path", async () => {
  await using t = await boot(({ last }) => last === "hang" ? hanging() : "ok", { ARBITER_TENANT_MAX_CONCURRENT: "1" });
  const run = await t.acme.begin({ body: { message: "hang" } });
  const refused = await t.acme.post("/v1/orchestrate", "not json");
  assert.deepEqual([refused.status, refused.headers.get("retry-after")], [429, "1"]);
  assert.deepEqual(refused.body, {
    error: "rate limit exceeded",
    reason: "concurrent_request_limit",
    retry_after_seconds: 1,
  });
  assert.equal((await (await t.server.tenant("other")).run()).at(-1)!.ok, true);
  await t.acme.post(`/v1/requests/${run.id}/cancel`);
  await run.rest();

  assert.equal((await t.acme.post("/v1/orchestrate", "not json")).status, 400);
  assert.equal((await t.acme.post("/v1/conversations/9/messages", { message: "x" })).status, 404);
  for (const body of [{ agent: "nobody" }, {}]) assert.equal((await t.acme.run(body)).at(-1)!.event, "done");
  for (let i = 0; i < 3; i++) assert.equal((await t.acme.run({}, { "idempotency-key": "k" })).at(-1)!.ok, true);
});

Deno.test("the rate limit is a bucket that starts full and refills", async () => {
  await using t = await boot(undefined, { ARBITER_TENANT_RATE_PER_MIN: "0.1", ARBITER_TENANT_RATE_BURST: "2" });
  const post = () => t.acme.post("/v1/orchestrate", { message: "go" });
  const answers = await Promise.all([post(), post(), post()]);
  assert.deepEqual(answers.map(({ status }) => status).sort(), [200, 200, 429]);
  const { reason, retry_after_seconds } = answers.find(({ status }) => status === 429)!.body;
  assert.equal(reason, "rate_limit");
  assert.ok(retry_after_seconds > 500 && retry_after_seconds <= 601);
  await t.server.services.db.run("UPDATE rate_buckets SET updated_ms = updated_ms - 600000");
  assert.deepEqual([(await post()).status, (await post()).status], [200, 429]);
  assert.match(
    (await t.acme.get("/v1/metrics")).text,
    /^arbiter_rate_limited_total\{tenant="1",reason="rate_limit"\} 2$/m,
  );
});

Deno.test("metrics describe every series at once, show samples once observed, and can need a token", async () => {
  await using t = await boot(undefined, { ARBITER_METRICS_TOKEN: "scrape-me" });
  assert.equal((await t.acme.get("/v1/metrics")).status, 401);
  const scrape = () => t.server.as("scrape-me").get("/v1/metrics");
  const before = await scrape();
  assert.equal(before.headers.get("content-type"), "text/plain; version=0.0.4; charset=utf-8");
  assert.match(before.text, /^# TYPE arbiter_sandbox_containers_running gauge$/m);
  assert.doesNotMatch(before.text, /^arbiter_/m);
  for (let i = 0; i < 2; i++) await t.acme.run({}, { "idempotency-key": "k" });
  const lines = (await scrape()).text.split("\n");
  for (
    const line of [
      'requests_started_total{tenant="1",route="orchestrate"} 1',
      'requests_completed_total{tenant="1",route="orchestrate",ok="true"} 1',
      'in_flight{tenant="1"} 0',
      'provider_calls_total{provider="ollama"} 1',
      'tokens_total{tenant="1",kind="input"} 20',
      'first_text_seconds_count{route="orchestrate"} 1',
      "idempotency_miss_total 1",
      "idempotency_replay_total 1",
    ]
  ) assert.ok(lines.includes(`arbiter_${line}`), line);
});
