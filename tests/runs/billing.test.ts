import assert from "node:assert/strict";
import { fromUtf8, toUtf8 } from "../../src/base/text.ts";
import { postJson } from "../../src/runs/billing/post.ts";
import { named, serveInProcess } from "../support/api.ts";
import { replies, type Script, USAGE } from "../support/model.ts";
import { until, World } from "../support/world.ts";

type Answer = () => Response;

async function billed(script?: Script) {
  const world = new World(script);
  const seen: Record<string, Record<string, unknown>[]> = { validate: [], check: [], record: [] };
  const answers: Record<string, Answer> = {
    validate: () => Response.json({ workspace_id: "ws_1", tenant_id: "t" }),
    check: () => Response.json({ allow: true }),
    record: () => new Response(),
  };
  const url = world.serve(async (request) => {
    const name = request.url.split("/").at(-1)!;
    assert.equal(request.headers.get("authorization"), null);
    seen[name].push(await request.json());
    return answers[name]();
  });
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

const status = (status: number, body: unknown = {}): Answer => () => Response.json(body, { status });

Deno.test("a run is validated once, checked, and recorded for each call at every depth", async () => {
  await using t = await billed(replies("/agent writer draft\n", "drafted", "done"));
  const { request_id } = (await t.acme.run({ message: "héllo world" }))[0];
  await t.acme.get("/v1/agents");
  assert.deepEqual(t.seen.validate, [{ token: t.acme.token }]);
  const workspace = { workspace_id: "ws_1", model: "ollama/index" };
  assert.deepEqual(t.seen.check, [{ ...workspace, est_input_tokens: 4, est_output_tokens: 4096, request_id }]);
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

Deno.test("a rejected token is refused, and the rejection is not cached", async () => {
  await using t = await billed();
  const answer = async (validate: Answer) => {
    t.answers.validate = validate;
    const { status, body } = await t.acme.get("/v1/requests");
    return [status, body.error];
  };
  assert.deepEqual(await answer(status(401)), [401, "billing service rejected token"]);
  assert.deepEqual(await answer(status(403, { message: "unpaid" })), [403, "unpaid"]);
  assert.deepEqual(await answer(status(403)), [403, "tenant not active"]);
  assert.deepEqual(await answer(status(500)), [200, undefined]);
  assert.deepEqual(await answer(() => new Response("<html>")), [200, undefined]);
});

Deno.test("a denial, a failing service and an unreadable answer all call no model", async () => {
  await using t = await billed();
  const denial = async (check: Answer) => {
    t.answers.check = check;
    const events = await t.acme.run();
    assert.deepEqual(events.map(({ event }) => event), ["request_received", "error", "done"]);
    const { event: _, seq: __, error_code, ...fields } = named(events, "error")[0];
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

  const statuses = [429, 400];
  t.answers.record = () => new Response(null, { status: statuses.shift() });
  const { services } = await serveInProcess(t.world, { ARBITER_BILLING_URL: t.url });
  await until(async () => !(await services.db.all("SELECT id FROM usage_records")).length);
  assert.deepEqual(
    t.seen.record.map((r) => [r.request_id, r.workspace_id]),
    Array(2).fill([`${done.request_id}-t0`, "ws_1"]),
  );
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
