import assert from "node:assert/strict";
import { sleep } from "../../src/base/async.ts";
import { fromUtf8, toUtf8 } from "../../src/base/text.ts";
import { postJson } from "../../src/runs/billing/post.ts";
import { named, serveInProcess } from "../support/api.ts";
import { type Answer, startBilling, status } from "../support/billing.ts";
import { replies, type Script, USAGE } from "../support/model.ts";
import { until, World } from "../support/world.ts";

async function billed(script?: Script) {
  const world = new World(script);
  const { url, seen, answers } = startBilling(world);
  const server = await serveInProcess(world, { ARBITER_BILLING_URL: url });
  return {
    world,
    url,
    server,
    acme: await server.tenant(),
    seen,
    answers,
    [Symbol.asyncDispose]: () => world[Symbol.asyncDispose](),
  };
}

Deno.test("a run is validated once, checked, and recorded for each call at every depth", async () => {
  await using t = await billed(replies("/agent writer draft\n", "drafted", "done"));
  const { request_id } = (await t.acme.run({ message: "héllo world" }))[0];
  await t.acme.get("/v1/agents");
  assert.deepEqual(t.seen.validate, [{ token: t.acme.token }]);
  const workspace = { workspace_id: "ws_1", model: "ollama/index" };
  const [{ est_input_tokens: _, ...check }, ...later] = t.seen.check;
  assert.deepEqual([check, later], [{ ...workspace, est_output_tokens: 4096, request_id }, []]);
  await until(() => t.seen.record.length === 3);
  const usage = { ...workspace, input_tokens: USAGE.input, output_tokens: USAGE.output };
  assert.deepEqual(t.seen.record.sort((a, b) => a.request_id! < b.request_id! ? -1 : 1), [
    { ...usage, request_id: `${request_id}-t0`, agent_id: "index" },
    { ...usage, request_id: `${request_id}-t1`, agent_id: "writer", depth: 1 },
    { ...usage, request_id: `${request_id}-t2`, agent_id: "index" },
  ]);
});

Deno.test("a request's memory steps are checked once, and a denial costs the steps but not the request", async () => {
  await using t = await billed(() => "drink");
  const model = "ollama/helper";
  const add = async (steps = {}) =>
    (await t.acme.post("/v1/memory/entries", { type: "user", title: "tea", ...steps })).body;
  await add();
  assert.equal(t.seen.check.length, 0);
  assert.equal((await add({ auto_tag: model, supersede: model })).auto_tag.applied, true);
  assert.deepEqual([t.seen.check.map((check) => check.model), t.world.model.calls.length], [[model], 2]);

  t.answers.check = status(200, { allow: false, message: "out of credit" });
  const { id, auto_tag } = await add({ auto_tag: model });
  const { count, expansion, rerank } =
    (await t.acme.get(`/v1/memory/entries?q=tea&expand=${model}&rerank=${model}`)).body;
  assert.deepEqual([id, count, t.world.model.calls.length], [3, 3, 2]);
  for (const { applied, note } of [auto_tag, expansion, rerank]) {
    assert.deepEqual([applied, note], [false, "the model call failed: out of credit"]);
  }
});

Deno.test("a rejected token is asked about each time, and the last verdict stands while the service fails", async () => {
  await using t = await billed();
  const answer = async (validate: Answer) => {
    t.answers.validate = validate;
    const { status, body } = await t.acme.get("/v1/requests");
    return [status, body.error];
  };
  assert.deepEqual(await answer(status(500)), [200, undefined]);
  assert.deepEqual(await answer(() => new Response("<html>")), [200, undefined]);
  assert.deepEqual(await answer(status(401)), [401, "billing service rejected token"]);
  assert.deepEqual(await answer(status(403, { message: "unpaid" })), [403, "unpaid"]);
  assert.deepEqual(await answer(status(403)), [403, "tenant not active"]);
  assert.deepEqual(await answer(status(500)), [403, "tenant not active"]);
  await t.server.stop();
  const restarted = (await serveInProcess(t.world, { ARBITER_BILLING_URL: t.url })).as(t.acme.token);
  assert.equal((await restarted.get("/v1/requests")).status, 403);
  t.answers.validate = status(200, { workspace_id: "ws_1" });
  assert.equal((await restarted.get("/v1/requests")).status, 200);
});

Deno.test("a denial, a failing service and an unreadable answer all call no model", async () => {
  await using t = await billed();
  const denial = async (check: Answer) => {
    t.answers.check = check;
    const events = await t.acme.run();
    assert.deepEqual(events.map(({ event }) => event), ["request_received", "error", "done"]);
    const { event: _, seq: __, ts: ___, error_code, ...fields } = named(events, "error")[0];
    assert.deepEqual([error_code, events[2].error_code], ["billing_denied", "billing_denied"]);
    return fields;
  };
  const amounts = { estimated_cost_micro_cents: 9, credit_balance_micro_cents: 2, total_budget_micro_cents: 5 };
  assert.deepEqual(
    await denial(status(200, { reason: "insufficient_budget", plan_remaining_micro_cents: null, ...amounts })),
    { message: "request denied by billing service", reason: "insufficient_budget", ...amounts },
  );
  const failed = await denial(status(503, { error: "ledger_down", message: "try later" }));
  assert.deepEqual([failed.reason, failed.message, failed.estimated_cost_micro_cents], ["ledger_down", "try later", 0]);
  assert.equal((await denial(() => new Response("oops"))).reason, "billing_error");
  assert.equal((await denial(() => Response.json({ allow: true, pad: "x".repeat(70_000) }))).reason, "billing_error");
  assert.equal(t.world.model.calls.length, 0);
});

Deno.test("while the service is unreachable runs go on, and their usage is delivered after a restart", async () => {
  await using t = await billed();
  await t.acme.get("/v1/agents");
  await t.server.stop();

  const closed = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  (async () => {
    for await (const connection of closed) connection.close();
  })();
  t.world.defer(() => closed.close());
  const cutOff = await serveInProcess(t.world, { ARBITER_BILLING_URL: `http://127.0.0.1:${closed.addr.port}` });
  const done = (await cutOff.as(t.acme.token).run()).at(-1)!;
  assert.equal(done.ok, true);
  await cutOff.stop();

  const statuses = [429, 408, 400];
  t.answers.record = () => new Response(null, { status: statuses.shift() });
  const { services } = await serveInProcess(t.world, { ARBITER_BILLING_URL: t.url });
  await until(async () => !(await services.db.all("SELECT id FROM usage_records")).length);
  assert.deepEqual(
    t.seen.record.map((r) => [r.request_id, r.workspace_id]),
    Array(3).fill([`${done.request_id}-t0`, "ws_1"]),
  );
});

Deno.test("each model of a run is checked before its first call, with the size of the whole prompt", async () => {
  await using t = await billed(({ last }) => last.endsWith("delegate") ? "/agent big do it\n" : "done");
  t.answers.check = ({ model }) => Response.json({ allow: model !== "ollama/big", message: "not in the plan" });
  await t.acme.post("/v1/agents", { id: "big", model: "ollama/big" });
  const { id } = (await t.acme.post("/v1/conversations", {})).body;
  for (const message of ["word ".repeat(4000), "delegate"]) {
    await t.acme.events(`/v1/conversations/${id}/messages`, { message });
  }
  assert.deepEqual(t.seen.check.map(({ model }) => model), ["ollama/index", "ollama/index", "ollama/big"]);
  assert.ok(t.seen.check[1].est_input_tokens as number > 5000);
  assert.deepEqual(t.world.model.calls.map(({ model }) => model), ["index", "index", "index"]);
  assert.match(t.world.model.calls[2].last, /not in the plan/);
});

Deno.test("an attempt that the provider turns away is not billed, and a cancelled one is an estimate", async () => {
  const overloaded = { status: 503, headers: { "retry-after-ms": "1" } };
  await using t = await billed(replies({ status: 400 }, overloaded, { text: "some words ", ending: "hang" }));
  await t.acme.run();
  const run = await t.acme.begin();
  await t.acme.post(`/v1/requests/${run.id}/cancel`);
  await run.rest();
  await until(async () => !(await t.server.services.db.all("SELECT id FROM usage_records")).length);
  assert.deepEqual(t.seen.record.map(({ request_id, estimated }) => [request_id, estimated]), [[`${run.id}-t0`, true]]);
});

Deno.test("a record counts what was written to the provider's cache", async () => {
  const frames = [
    {
      type: "message_start",
      message: { usage: { input_tokens: 3, cache_creation_input_tokens: 900, cache_read_input_tokens: 40 } },
    },
    { type: "content_block_start", index: 0, content_block: { type: "text", text: "" } },
    { type: "content_block_delta", index: 0, delta: { type: "text_delta", text: "ok" } },
    { type: "message_delta", delta: { stop_reason: "end_turn" }, usage: { output_tokens: 7 } },
    { type: "message_stop" },
  ].map((frame) => `event: ${frame.type}\ndata: ${JSON.stringify(frame)}\n\n`);
  await using t = await billed(() =>
    new Response(frames.join(""), { headers: { "content-type": "text/event-stream" } })
  );
  await t.acme.run({ agent_def: { id: "x", model: "claude-sonnet-4-6" } });
  const { input_tokens, cache_create_tokens, cached_tokens, estimated } = await until(() => t.seen.record[0]);
  assert.deepEqual([input_tokens, cache_create_tokens, cached_tokens, estimated], [3, 900, 40, undefined]);
});

Deno.test("a check that is answered with 408 is made again", async () => {
  await using t = await billed();
  const statuses = [408, 200];
  t.answers.check = () => Response.json({ allow: true }, { status: statuses.shift() });
  assert.deepEqual([(await t.acme.run()).at(-1)!.ok, statuses], [true, []]);
});

Deno.test("a service that has gone silent is waited for once, and its last verdicts stand", async () => {
  await using t = await billed();
  const broke = await t.server.tenant("broke");
  await t.acme.run();
  t.answers.check = status(200, { allow: false, reason: "no_credit" });
  await broke.run();
  // Slow enough to count as silence, as a proxy's time-out is.
  t.answers.check = () => sleep(1100).then(() => new Response("", { status: 504 }));
  assert.equal((await t.acme.run()).at(-1)!.ok, true);
  assert.equal(named(await broke.run(), "error")[0].reason, "no_credit");
  assert.equal(t.seen.check.length, 3);
});

Deno.test("a call gives up on a connection that is never made, and names no path", async () => {
  // It takes the connection, but never answers the TLS handshake.
  using silent = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  await assert.rejects(postJson(`https://127.0.0.1:${silent.addr.port}/secret`, "{}"), {
    message: "timed out while connecting",
  });
});

Deno.test("a kept connection that the service has closed is no outage", async () => {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const answerOnce = async (connection: Deno.Conn) => {
    const buffer = new Uint8Array(4096);
    for (let text = ""; !text.endsWith("{}");) text += fromUtf8(buffer.subarray(0, await connection.read(buffer) ?? 0));
    await connection.write(toUtf8("HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\n{}"));
    return connection;
  };
  const post = () => postJson(`http://127.0.0.1:${listener.addr.port}/`, "{}");
  const [kept] = await Promise.all([listener.accept().then(answerOnce), post()]);
  kept.read(new Uint8Array(1)).then(() => kept.close());
  const [fresh, reply] = await Promise.all([listener.accept().then(answerOnce), post()]);
  fresh.close();
  assert.deepEqual(reply, { status: 200, json: {} });
});
