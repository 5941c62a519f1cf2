import assert from "node:assert/strict";
import * as fc from "fast-check";
import { sleep } from "../../../src/base/async.ts";
import { fitsPattern } from "../../../src/runs/admission/allowed_models.ts";
import { DailyTokens } from "../../../src/runs/admission/daily_tokens.ts";
import { boot, named, serveInProcess } from "../../support/api.ts";
import { scriptedMcp } from "../../support/integrations.ts";
import { replies, USAGE } from "../../support/model.ts";
import { startRemoteAgent } from "../../support/remote_agent.ts";
import { until, World } from "../../support/world.ts";

const on = (model: string, fields = {}) => ({ agent_def: { id: "x", model, ...fields } });

Deno.test("a policy is replaced whole and audited, and a bad one names its field and changes nothing", async () => {
  await using t = await boot();
  const { admin } = t.server;
  const path = `/v1/admin/tenants/${t.acme.id}/policy`;
  assert.deepEqual((await admin.get(path)).body, {});
  const [first, second] = [{ models: ["claude-*"], max_concurrent: 2 }, { tokens_per_day: 5 }];
  for (const policy of [first, second]) assert.deepEqual((await admin.put(path, policy)).body, policy);
  const faults: [unknown, RegExp][] = [
    [{ modles: [] }, /unknown field "modles" \(did you mean "models"\?\)/],
    [{ models: "claude-*" }, /^models must be an array/],
    [{ mcp_servers: [1] }, /^mcp_servers\[0\] must be a string/],
    [{ max_concurrent: 1.5 }, /^max_concurrent must be a whole number/],
    [{ max_storage_bytes: -1 }, /^max_storage_bytes must be at least 0/],
    [[], /must be an object/],
  ];
  for (const [policy, message] of faults) {
    const { status, body } = await admin.put(path, policy);
    assert.equal(status, 400);
    assert.match(body.error, message);
  }
  assert.deepEqual((await admin.get(path)).body, second);
  const [{ action, before, after }] = (await admin.get("/v1/admin/audit")).body.entries;
  assert.deepEqual([action, before, after], ["set_tenant_policy", first, second]);
  assert.equal((await admin.put("/v1/admin/tenants/99/policy", {})).status, 404);
  assert.equal((await t.acme.put(path, {})).status, 401);
});

Deno.test("a pattern matches as a regular expression would in which only * is special", async () => {
  const text = (letters: string) => fc.string({ unit: fc.constantFrom(...letters), maxLength: 7 });
  const expected = (id: string, pattern: string) =>
    new RegExp(`^${pattern.split("*").map(RegExp.escape).join(".*")}$`).test(id);
  const property = fc.property(
    text("ab./"),
    text("ab.**"),
    (id, pattern) => fitsPattern(id, pattern) === expected(id, pattern),
  );
  await fc.assert(property, { seed: 1, numRuns: 3000 });
});

Deno.test("a model outside the policy is not called by a delegate, an advisor, a fallback or a memory step", async () => {
  await using t = await boot(({ model, last }) =>
    model === "small-down"
      ? { status: 503, headers: { "retry-after-ms": "1" } }
      : last.endsWith("ask others")
      ? "/agent big do it\n/advise is it so?\n"
      : "done"
  );
  await t.acme.post("/v1/agents", { id: "big", model: "ollama/big" });
  const work = async () => {
    const called = t.world.model.calls.length;
    const direct = await t.acme.run(on("ollama/big"));
    await t.acme.run({ ...on("ollama/small", { advisor_model: "ollama/judge" }), message: "ask others" });
    const fallback = await t.acme.run(on("ollama/small-down", { fallback_models: ["ollama/spare"] }));
    const entry = await t.acme.post("/v1/memory/entries", { type: "user", title: "tea", auto_tag: "ollama/tagger" });
    const models = new Set(t.world.model.calls.slice(called).map(({ model }) => model));
    return {
      models: [...models].sort(),
      codes: [direct, fallback].map((run) => run.at(-1)!.error_code),
      note: entry.body.auto_tag.note,
    };
  };
  assert.deepEqual((await work()).models, ["big", "judge", "small", "small-down", "spare", "tagger"]);
  await t.server.setPolicy(t.acme, { models: ["ollama/sm*"] });
  const { models, codes, note } = await work();
  assert.deepEqual([models, codes], [["small", "small-down"], ["model_not_allowed", "model_not_allowed"]]);
  assert.match(note, /model_not_allowed/);
});

Deno.test("a pattern covers each spelling of a model, no other service's, and filters the list", async () => {
  await using t = await boot();
  await t.server.setPolicy(t.acme, { models: ["claude-haiku-*", "gpt-4.1"] });
  const listed: string[] = (await t.acme.get("/v1/models")).body.models.map(({ id }: { id: string }) => id);
  assert.deepEqual(listed.filter((id) => !id.startsWith("claude-haiku-")), ["openai/gpt-4.1"]);
  assert.ok(listed.length > 1);
  assert.equal((await t.acme.run(on("anthropic/claude-haiku-4-5"))).at(-1)!.ok, true);
  assert.equal((await t.acme.run(on("ollama/claude-haiku-4-5"))).at(-1)!.error_code, "model_not_allowed");
});

Deno.test("MCP servers and remote agents outside the policy do not exist for the tenant", async () => {
  await using world = new World(({ n }) => n % 2 ? "done" : "/mcp call ledger env\n/a2a call sky hi\n");
  const remote = { url: startRemoteAgent(world, "0.3", { cardPath: "" }).url };
  world.put("mcp_servers.json", { servers: { ledger: scriptedMcp(), notebook: scriptedMcp() } });
  world.put("a2a_agents.json", { agents: { sky: remote, seaside: remote } });
  const server = await serveInProcess(world);
  const acme = await server.tenant();
  const outcomes = async () => named(await acme.run(), "tool_call").map(({ ok }) => ok);
  assert.deepEqual(await outcomes(), [true, true]);
  await server.setPolicy(acme, { mcp_servers: ["notebook"], a2a_agents: ["seaside"] });
  assert.deepEqual(await outcomes(), [false, false]);
  assert.deepEqual(
    new Set(world.model.calls[2].system.match(/ledger|notebook|sky|seaside/g)),
    new Set(["notebook", "seaside"]),
  );
});

Deno.test("an open run goes by a new policy within a second", async () => {
  await using t = await boot(async () => {
    await t.server.setPolicy(t.acme, { models: [] });
    await sleep(600);
    return "/help\n";
  });
  assert.equal((await t.acme.run()).at(-1)!.error_code, "model_not_allowed");
  assert.equal(t.world.model.calls.length, 1);
});

Deno.test("a policy's limits on runs take the place of the server's, and 0 lifts them", async () => {
  await using t = await boot(() => ({ text: "a ", ending: "hang" }), { ARBITER_TENANT_MAX_CONCURRENT: "1" });
  const refusal = async () => (await t.acme.post("/v1/orchestrate", { message: "go" })).body.reason;
  await t.server.setPolicy(t.acme, { max_concurrent: 2 });
  for (let i = 0; i < 2; i++) await (await t.acme.begin()).leave();
  assert.equal(await refusal(), "concurrent_request_limit");
  await t.server.setPolicy(t.acme, { max_concurrent: 0, rate_per_min: 1 });
  await (await t.acme.begin()).leave();
  assert.equal(await refusal(), "rate_limit");
});

Deno.test("past its tokens for the day an open run fails, a new one is refused, and other tenants go on", async () => {
  await using t = await boot(replies("first", "/help\n", "/help\n", "other's"));
  await t.acme.run();
  await t.server.setPolicy(t.acme, { tokens_per_day: 3 * (USAGE.input + USAGE.output) });
  const events = await t.acme.run();
  assert.deepEqual([named(events, "token_usage").length, events.at(-1)!.error_code], [2, "budget_exceeded"]);
  const { status, body } = await t.acme.post("/v1/orchestrate", { message: "go" });
  assert.deepEqual([status, body.reason], [429, "token_limit"]);
  assert.ok(body.retry_after_seconds > 0 && body.retry_after_seconds <= 86_400);
  assert.equal((await (await t.server.tenant()).run()).at(-1)!.ok, true);
});

Deno.test("servers add up a day's tokens, and the count starts again at midnight UTC", async () => {
  await using t = await boot();
  const { db, log, tenants } = t.server.services;
  const tenant = (await tenants.setPolicy(t.acme.id, { tokens_per_day: 10 }))!;
  let now = 3 * 86_400 - 1;
  const [one, two] = [0, 1].map(() => new DailyTokens(db, log, () => now));
  t.world.defer(() => Promise.all([one.stop(), two.stop()]));
  one.add(tenant.id, 6);
  assert.equal(await one.isSpent(tenant), false);
  two.add(tenant.id, 4);
  await until(() => one.isSpent(tenant));
  assert.equal(one.secondsToReset, 1);
  now++;
  one.add(tenant.id, 9);
  assert.equal(await one.isSpent(tenant), false);
});

Deno.test("at its storage limit a tenant can store nothing more, but can read, stop things and delete", async () => {
  await using t = await boot(undefined, { ARBITER_TENANT_MAX_STORAGE_BYTES: "300000" });
  const { acme } = t;
  const { id } = (await acme.post("/v1/conversations", {})).body;
  const { todo } = (await acme.post("/v1/todos", { subject: "a" })).body;
  const save = (path: string) => acme.post(`/v1/conversations/${id}/artifacts`, { path, content: "x".repeat(100_000) });
  const statuses = (await Promise.all([..."abcd"].map(save))).map(({ status }) => status);
  assert.deepEqual(statuses.sort(), [201, 201, 413, 413]);

  await t.server.setPolicy(acme, { max_storage_bytes: 150_000 });
  const stores = [
    () => acme.post("/v1/orchestrate", { message: "go" }),
    () => acme.post("/v1/memory/entries", { type: "user", title: "a" }),
    () => acme.patch(`/v1/todos/${todo.id}`, { description: "more" }),
  ];
  for (const store of stores) assert.match((await store()).body.error, /^storage limit reached/);
  assert.equal((await acme.patch(`/v1/todos/${todo.id}`, { status: "completed" })).status, 200);
  assert.equal((await acme.get("/v1/artifacts")).body.count, 2);
  assert.equal((await acme.delete(`/v1/conversations/${id}`)).status, 200);
  for (const store of stores) assert.ok((await store()).status < 300);
});

Deno.test("a run that takes its tenant past the storage limit makes no further call", async () => {
  await using t = await boot(() =>
    `/mem write ${"note ".repeat(100)}\n/write a.txt\n${"x".repeat(60_000)}\n/endwrite\n`
  );
  await t.server.setPolicy(t.acme, { max_storage_bytes: 100_000 });
  const events = await t.acme.run();
  assert.equal(events.at(-1)!.error_code, "budget_exceeded");
  assert.match(named(events, "error").at(-1)!.message, /^storage limit reached/);
});
