// deno-lint-ignore-file no-explicit-any
import assert from "node:assert/strict";
import { ListTasksRequest, SendMessageRequest, StreamResponse, Task } from "@a2a-js/sdk";
import { ClientFactory, DefaultAgentCardResolver, JsonRpcTransportFactory } from "@a2a-js/sdk/client";
import * as fc from "fast-check";
import { boot, type Client, serveBuilt, serveInProcess } from "../support/api.ts";
import { postgresTest, scratchPostgres } from "../support/database.ts";
import { replies } from "../support/model.ts";
import { openIntegrations } from "../support/integrations.ts";
import { until, World } from "../support/world.ts";

const INDEX = "/v1/a2a/agents/index";
const PNG = "iVBORw0KGgoAAAANSUhEUg==";
const HANG = { text: "So far. ", ending: "hang" } as const;

const request = (text: string, message = {}, configuration?: object) =>
  SendMessageRequest.fromJSON({
    message: { messageId: "m1", role: "ROLE_USER", parts: [{ text }], ...message },
    configuration,
  });
const rpc = (method: string, params?: unknown) => ({ jsonrpc: "2.0", id: 7, method, params });
const sending = (message: object, method = "SendMessage") =>
  rpc(method, { message: { messageId: "m", role: "ROLE_USER", parts: [{ text: "hi" }], ...message } });

/** The SDK's client, with answers as JSON. For 0.3 it sees only the card's fields of that version. */
async function connect({ url, token }: Client, version = "1.0") {
  const fetchImpl: typeof fetch = (input, init) =>
    fetch(input, { ...init, headers: { ...init?.headers, authorization: `Bearer ${token}` } });
  const options = { fetchImpl, legacyCompat: { enabled: version === "0.3" } };
  const cardResolver = new DefaultAgentCardResolver(options);
  const factory = new ClientFactory({ transports: [new JsonRpcTransportFactory(options)], cardResolver });
  const { supportedInterfaces: _, ...older } = await (await fetchImpl(`${url}${INDEX}/agent-card.json`)).json();
  const client =
    await (version === "0.3" ? factory.createFromAgentCard(older) : factory.createFromUrl(`${url}${INDEX}/`));
  assert.equal(client.protocolVersion, version);
  const json = async (task: Promise<unknown>): Promise<any> => Task.toJSON(await task as Task);
  async function* updates(stream: AsyncIterable<StreamResponse>): AsyncGenerator<any> {
    for await (const update of stream) yield StreamResponse.toJSON(update);
  }
  return {
    send: (...args: Parameters<typeof request>) => json(client.sendMessage(request(...args))),
    stream: (text: string) => updates(client.sendMessageStream(request(text))),
    subscribe: (id: string) => updates(client.resubscribeTask({ tenant: "", id })),
    get: (id: string, historyLength?: number) => json(client.getTask({ tenant: "", id, historyLength })),
    cancel: (id: string) => json(client.cancelTask({ tenant: "", id, metadata: undefined })),
    list: (params: object) => client.listTasks(ListTasksRequest.fromJSON(params)),
  };
}

/** The `response` artifact as a client puts it together. */
function assemble(updates: any[]) {
  return updates.reduce((text, { task, artifactUpdate: update }) => {
    const artifact = task?.artifacts?.[0] ?? update?.artifact;
    return artifact?.name === "response" ? (update?.append ? text : "") + artifact.parts[0].text : text;
  }, "");
}

for (const version of ["1.0", "0.3"]) {
  Deno.test(`A2A ${version}: a task is an ordinary run of one tenant`, async () => {
    await using api = await boot();
    const agent = await connect(api.acme, version);
    const task = await agent.send("ping");
    assert.deepEqual([task.status.state, task.status.message.parts], ["TASK_STATE_COMPLETED", [{ text: "pong" }]]);
    assert.deepEqual(task.history.map((m: any) => m.parts[0].text), ["ping", "pong"]);
    assert.equal(task.metadata.output_tokens, 5);
    const stored = await agent.get(task.id);
    assert.deepEqual({ ...stored, status: 0 }, { ...task, status: 0 });
    assert.equal((await agent.get(task.id, 1)).history.length, 1);
    assert.equal((await api.acme.events(`/v1/requests/${task.id}/events`)).at(-1)!.content, "pong");
    await assert.rejects(agent.cancel(task.id), { name: "TaskNotCancelableError" });

    const stranger = await connect(await api.server.tenant("other"), version);
    await assert.rejects(stranger.get(task.id), { name: "TaskNotFoundError" });
    await assert.rejects(stranger.cancel(task.id), { name: "TaskNotFoundError" });
    await assert.rejects(stranger.subscribe(task.id).next(), { name: "TaskNotFoundError" });
  });

  Deno.test(`A2A ${version}: a context keeps its history, inside its tenant`, async () => {
    await using api = await boot();
    const agent = await connect(api.acme, version);
    const { contextId } = await agent.send("one");
    await agent.send("two", { contextId });
    await agent.send("apart");
    await (await connect(await api.server.tenant("other"), version)).send("spy", { contextId });
    const heard = api.world.model.calls.map(({ messages }) => messages.map(({ text }) => text).join());
    assert.deepEqual(heard, ["one", "one,pong,two", "apart", "spy"]);
  });

  Deno.test(`A2A ${version}: a stream carries text, tool calls, sub-agents' replies and files`, async () => {
    const script = replies("Wait.\n/agent writer go\n/write a.txt\né\n/endwrite\n", "inner", "All done.");
    await using api = await boot(script);
    const agent = await connect(api.acme, version);
    const updates = await Array.fromAsync(agent.stream("go"));
    assert.equal(updates[0].task.status.state, "TASK_STATE_WORKING");
    assert.match(assemble(updates), /^Wait\.\s+All done\.$/);
    const parts = updates.flatMap((update) => update.artifactUpdate?.artifact.parts ?? []);
    const data = parts.flatMap(({ data }) => data ? [data.tool ?? data.content] : []);
    assert.deepEqual(data, ["inner", "agent", "write"]);
    assert.deepEqual(parts.find(({ raw }) => raw), { raw: "w6kK", filename: "a.txt", mediaType: "text/plain" });
    assert.equal(updates.at(-1).statusUpdate.status.message.parts[0].text, "All done.");
    const { artifacts } = await agent.get(updates[0].task.id);
    assert.deepEqual([artifacts.length, artifacts[0].parts], [5, [{ text: "All done." }]]);
  });

  Deno.test(`A2A ${version}: a running task can be rejoined and cancelled`, async () => {
    await using api = await boot(replies(HANG));
    const agent = await connect(api.acme, version);
    const { id, status } = await agent.send("go", {}, { returnImmediately: true });
    assert.equal(status.state, "TASK_STATE_WORKING");
    await until(async () => (await agent.get(id)).artifacts);
    const stream = agent.subscribe(id);
    const first = (await stream.next()).value;
    assert.equal((await agent.cancel(id)).status.state, "TASK_STATE_CANCELED");
    const rest = await Array.fromAsync(stream);
    assert.equal(assemble([first, ...rest]).trim(), "So far.");
    assert.equal(rest.at(-1).statusUpdate.status.state, "TASK_STATE_CANCELED");
    await until(() => api.world.model.calls[0].abandoned);
    if (version === "1.0") await assert.rejects(agent.subscribe(id).next(), { name: "UnsupportedOperationError" });
    else {assert.equal(
        (await Array.fromAsync(agent.subscribe(id))).at(-1).statusUpdate.status.state,
        "TASK_STATE_CANCELED",
      );}
  });
}

Deno.test("text that a retry withdraws is replaced", async () => {
  await using api = await boot(replies({ text: "A false start. ", ending: "drop" }, "Right."));
  assert.equal(assemble(await Array.fromAsync((await connect(api.acme)).stream("go"))), "Right.");
});

Deno.test("a failed run is a failed task that keeps the provider's words to itself", async () => {
  await using api = await boot(replies({ status: 401, text: "bad key sk-123" }));
  const task = await (await connect(api.acme)).send("go");
  assert.deepEqual([task.status.state, task.metadata.error_code], ["TASK_STATE_FAILED", "auth_failed"]);
  assert.doesNotMatch(JSON.stringify(task), /sk-123/);
});

Deno.test("messages that race to open a context share it", async () => {
  await using api = await boot();
  const agent = await connect(api.acme);
  await Promise.all(["a", "b", "c"].map((text) => agent.send(text, { contextId: "mine" })));
  assert.deepEqual(api.world.model.calls.map(({ messages }) => messages.length), [1, 3, 5]);
});

Deno.test("deleting a context's conversation makes it start afresh", async () => {
  await using api = await boot();
  const agent = await connect(api.acme);
  await agent.send("one", { contextId: "mine" });
  await api.acme.delete(`/v1/conversations/${(await api.acme.get("/v1/conversations")).body.conversations[0].id}`);
  await agent.send("two", { contextId: "mine" });
  assert.equal(api.world.model.calls[1].messages.length, 1);
});

Deno.test("ListTasks pages and filters, newest first", async () => {
  await using api = await boot(({ last }) => last === "hang" ? HANG : "pong");
  const agent = await connect(api.acme);
  const ids: string[] = [];
  for (const contextId of ["x", "y", "x"]) ids.unshift((await agent.send("go", { contextId })).id);
  ids.unshift((await agent.send("hang", {}, { returnImmediately: true })).id);
  await api.acme.run();
  await api.acme.post("/v1/a2a/agents/writer", sending({}));
  const listed = async (params: object) => (await agent.list(params)).tasks.map(({ id }) => id);

  const page = await agent.list({ pageSize: 3 });
  const rest = await agent.list({ pageSize: 3, pageToken: page.nextPageToken });
  assert.deepEqual([...page.tasks, ...rest.tasks].map(({ id }) => id), ids);
  assert.deepEqual([page.totalSize, rest.nextPageToken, page.tasks[1].artifacts], [4, "", []]);
  assert.equal((await agent.list({ includeArtifacts: true })).tasks[1].artifacts[0].name, "response");
  assert.deepEqual(await listed({ contextId: "x" }), [ids[1], ids[3]]);
  assert.deepEqual(await listed({ status: "TASK_STATE_WORKING" }), [ids[0]]);
  assert.deepEqual(await listed({ status: "TASK_STATE_INPUT_REQUIRED" }), []);
  assert.deepEqual(await listed({ statusTimestampAfter: "2001-01-01T00:00:00Z" }), ids);
  assert.deepEqual(await listed({ statusTimestampAfter: "2999-01-01T00:00:00Z" }), []);
  assert.equal((await (await connect(await api.server.tenant("other"))).list({})).totalSize, 0);
});

Deno.test("data, text files and pictures reach the model", async () => {
  await using api = await boot();
  const parts = [{ text: "see" }, { data: { a: 1 } }, { raw: btoa("x,y"), filename: "t.csv" }, { raw: PNG }];
  await api.acme.post(INDEX, sending({ parts }));
  const [{ last, body }] = api.world.model.calls;
  assert.equal(last, 'see\n{"a":1}\n[file t.csv]\nx,y');
  assert.ok(JSON.stringify(body).includes(PNG));
});

Deno.test("0.3 methods are answered in kind under a 1.0 header, and wait by default", async () => {
  await using api = await boot();
  const message = { kind: "message", role: "user", messageId: "m", parts: [{ kind: "text", text: "hi" }] };
  const params = { message, configuration: { acceptedOutputModes: ["text/plain"] } };
  const { body } = await api.acme.post(INDEX, rpc("message/send", params), { "a2a-version": "1.0" });
  assert.deepEqual([body.id, body.result.kind, body.result.status.state], [7, "task", "completed"]);
  assert.equal((await api.acme.events(INDEX, rpc("message/stream", params))).at(-1)!.result.final, true);
});

Deno.test("bad requests get the protocol's codes with HTTP 200, start no run and hold no slot", async () => {
  await using api = await boot(undefined, { ARBITER_TENANT_MAX_CONCURRENT: "1" });
  const inner = api.world.serve(() => new Response("private"));
  const done = (await api.acme.post(INDEX, sending({}))).body.result.task.id;
  const cases: [unknown, number, string?][] = [
    ["{nope", -32700],
    [[], -32600],
    [{ method: "GetTask" }, -32600],
    [rpc("Dance", {}), -32601],
    [rpc("constructor", {}), -32601],
    [rpc("SendMessage", {}), -32602],
    [rpc("message/send", { message: { role: "user", messageId: "m", parts: [{ kind: "file" }] } }), -32602],
    [rpc("tasks/get", { id: {} }), -32602],
    [rpc("ListTasks", { pageSize: 101 }), -32602],
    [rpc("ListTasks", { pageToken: "x" }), -32602],
    [sending({ parts: [] }), -32602],
    [sending({ parts: [{ text: "" }] }, "SendStreamingMessage"), -32602],
    [sending({ contextId: "x".repeat(257) }), -32602],
    [sending({ parts: [{ url: inner }] }), -32602],
    [sending({}), -32602, "/v1/a2a/agents/nobody"],
    [sending({ taskId: "0" }), -32001],
    [sending({ taskId: done }), -32004],
    [sending({ parts: [{ raw: btoa("%PDF-1.7"), mediaType: "application/pdf" }] }), -32005],
    [rpc("CreateTaskPushNotificationConfig", { taskId: done, url: inner }), -32003],
    [rpc("tasks/pushNotificationConfig/get", { id: done }), -32003],
  ];
  for (const [request, code, path = INDEX] of cases) {
    const { status, body } = await api.acme.post(path, request);
    assert.deepEqual([status, body.error?.code], [200, code], JSON.stringify([request, body]));
  }
  assert.equal((await api.acme.post(INDEX, sending({}), { "a2a-version": "2.0" })).body.error.code, -32009);
  assert.equal((await api.acme.get("/v1/requests")).body.requests.length, 1);
  assert.equal((await api.acme.get("/v1/conversations")).body.count, 1);
});

Deno.test("no params cause an internal error", async () => {
  await using api = await boot();
  const key = fc.constantFrom(
    ...["id", "historyLength", "pageSize", "pageToken", "status", "contextId", "taskId", "statusTimestampAfter"],
    ...["kind", "text", "raw", "data", "file", "bytes", "mimeType", "name", "blocking"],
  );
  const junk = fc.object({
    key,
    maxDepth: 1,
    values: [fc.constantFrom("text", "file", "data", "\0", -1, 1e300, null, true)],
  });
  const methods = fc.constantFrom(
    ...["SendMessage", "SendStreamingMessage", "GetTask", "ListTasks", "CancelTask", "SubscribeToTask"],
    ...["message/send", "message/stream", "tasks/get", "tasks/cancel", "tasks/resubscribe"],
  );
  const property = fc.asyncProperty(methods, junk, junk, junk, async (method, params, fields, part) => {
    const message = { messageId: "m", role: method.includes("/") ? "user" : "ROLE_USER", parts: [part], ...fields };
    const { status, text } = await api.acme.post(INDEX, rpc(method, { ...params, message, configuration: params }));
    assert.ok(status === 200 && !text.includes("-32603"), text);
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

Deno.test("a tenant's limits refuse a send with 429, and leave reading alone", async () => {
  await using api = await boot(replies(HANG), { ARBITER_TENANT_MAX_CONCURRENT: "1" });
  const agent = await connect(api.acme);
  const { id } = await agent.send("go", {}, { returnImmediately: true });
  for (const method of ["SendMessage", "SendStreamingMessage"]) {
    const { status, headers } = await api.acme.post(INDEX, sending({}, method));
    assert.deepEqual([status, headers.get("retry-after")], [429, "1"]);
  }
  assert.equal((await agent.get(id)).status.state, "TASK_STATE_WORKING");
});

Deno.test("the open card names no agent, and an agent's card needs its tenant", async () => {
  await using api = await boot(undefined, { ARBITER_PUBLIC_URL: "https://agents.example.com/" });
  await api.acme.post("/v1/agents", {
    id: "sky",
    role: "forecaster",
    goal: "Be right",
    capabilities: ["/fetch", "mem"],
  });
  const stub = await api.server.as().get("/.well-known/agent-card.json");
  assert.deepEqual(stub.body.skills.map(({ id }: any) => id), ["discover"]);
  assert.doesNotMatch(stub.text, /sky|index/);

  const path = "/v1/a2a/agents/sky/agent-card.json";
  const { body: card } = await api.acme.get(path);
  assert.deepEqual([card.url, card.description], [
    "https://agents.example.com/v1/a2a/agents/sky",
    "forecaster: Be right",
  ]);
  assert.deepEqual(card.skills.map(({ id }: any) => id), ["chat", "fetch", "mem"]);
  assert.equal((await api.server.as().get(path)).status, 401);
  assert.equal((await (await api.server.tenant("other")).get(path)).status, 404);
});

Deno.test("a task and its context outlast the server that ran them", async () => {
  await using world = new World(replies("pong", HANG, "again"));
  const first = await serveBuilt(world, { ARBITER_LEASE_SECONDS: "4" });
  const acme = await first.tenant();
  const before = await connect(acme);
  const { id, contextId } = await before.send("one");
  const cut = await before.send("two", {}, { returnImmediately: true });
  await until(() => world.model.calls.length === 2);
  await first.process.kill();

  const after = await connect((await serveInProcess(world)).as(acme.token));
  assert.equal((await after.get(id)).status.message.parts[0].text, "pong");
  assert.equal((await until(async () => (await after.get(cut.id)).metadata)).error_code, "interrupted");
  await after.send("three", { contextId });
  assert.equal(world.model.calls[2].messages.length, 3);
});

postgresTest("any server of a cluster follows, cancels and continues a task", async () => {
  await using world = new World(replies(HANG, "pong"));
  world.env.ARBITER_DATABASE_URL = await scratchPostgres(world);
  const acme = await (await serveInProcess(world)).tenant();
  const [here, there] = [await connect(acme), await connect((await serveInProcess(world)).as(acme.token))];
  const { id, contextId } = await here.send("one", {}, { returnImmediately: true });
  await until(async () => (await there.get(id)).artifacts);
  const stream = there.subscribe(id);
  assert.equal(assemble([(await stream.next()).value]).trim(), "So far.");
  assert.equal((await there.cancel(id)).status.state, "TASK_STATE_CANCELED");
  assert.equal((await Array.fromAsync(stream)).at(-1).statusUpdate.status.state, "TASK_STATE_CANCELED");
  await there.send("two", { contextId });
  assert.match(world.model.calls[1].messages[0].text, /^one/);
});

Deno.test("one arbiter calls another", async () => {
  await using api = await boot(replies("Looking.\n/mem read\n", "sunny"));
  await using world = new World();
  world.put("a2a_agents.json", { agents: { sky: { url: api.server.url + INDEX, auth: { token: api.acme.token } } } });
  assert.equal(await (await openIntegrations(world)).say("/a2a call sky forecast"), "sunny");
});

Deno.test("A2A: the address on the well-known card answers as index, with no reasoning in the task", async () => {
  await using api = await boot(() => ({ thinking: "a private thought", text: "pong" }));
  const { body: card } = await api.server.as().get("/.well-known/agent-card.json");
  const { body, text } = await api.acme.post(new URL(card.supportedInterfaces[0].url).pathname, sending({}));
  assert.equal(body.result.task.status.message.parts[0].text, "pong");
  assert.doesNotMatch(text, /private/);
  assert.equal((await api.acme.post(INDEX, rpc("ListTasks", {}))).body.result.tasks[0].id, body.result.task.id);
});

Deno.test("A2A: a bad number, time or media type gets the protocol's error, and starts no run", async () => {
  await using api = await boot();
  const file = (mediaType: string) => sending({ parts: [{ raw: btoa("a: 1"), mediaType }] });
  const message = { messageId: "m", role: "ROLE_USER", parts: [{ text: "hi" }] };
  const codeOf = async (body: object) => (await api.acme.post(INDEX, body)).body.error?.code;
  for (
    const body of [
      rpc("ListTasks", { historyLength: -1 }),
      rpc("ListTasks", { pageSize: 1.5 }),
      rpc("ListTasks", { statusTimestampAfter: "May 1" }),
      rpc("GetTask", { id: "x", historyLength: "many" }),
      rpc("tasks/get", { id: "x", historyLength: -1 }),
      rpc("SendMessage", { message, configuration: { historyLength: -1 } }),
    ]
  ) assert.equal(await codeOf(body), -32602, JSON.stringify(body));
  for (const type of ["application/x-unknown", "audio/wav"]) assert.equal(await codeOf(file(type)), -32005);
  assert.equal(api.world.model.calls.length, 0);
  for (const type of ["", "text/csv", "application/x-yaml", "application/ld+json; charset=utf-8"]) {
    assert.equal(await codeOf(file(type)), undefined, type);
  }
});

Deno.test("A2A: a durable task's stream closes at a hand-over, and the next server finishes it", async () => {
  await using world = new World(replies(HANG, "All done."));
  const env = { ARBITER_DURABLE_RUNS: "1" };
  const first = await serveInProcess(world, env);
  const acme = await first.tenant();
  const updates: any[] = [];
  for await (const update of (await connect(acme)).stream("go")) {
    if (updates.push(update) && update.artifactUpdate) first.stop();
  }
  await first.stop();
  assert.deepEqual(updates.filter(({ statusUpdate }) => statusUpdate), []);

  const agent = await connect((await serveInProcess(world, env)).as(acme.token));
  const task = await until(async () => {
    const task = await agent.get(updates[0].task.id);
    return task.status.state !== "TASK_STATE_WORKING" && task;
  });
  assert.equal(task.status.state, "TASK_STATE_COMPLETED");
  assert.deepEqual(task.artifacts.map(({ name }: any) => name), ["response", "resumed"]);
  assert.deepEqual(task.history.map(({ parts }: any) => parts[0].text), ["go", "All done."]);
});

Deno.test("A2A: a task that waits for an approval stays working and says how to answer", async () => {
  await using world = new World(replies("/todo add pay", "Added."));
  world.agent("index", { approve: ["/todo"] });
  const acme = await (await serveInProcess(world)).tenant();
  const agent = await connect(acme);
  const statuses: string[] = [];
  for await (const { statusUpdate: update } of agent.stream("go")) {
    if (!update) continue;
    const text = update.status.message?.parts[0].text ?? "";
    statuses.push(`${update.status.state} ${text.split(";")[0]}`);
    const [path] = /\/v1\/approvals\/\S+/.exec(text) ?? [];
    if (!path) continue;
    assert.deepEqual((await agent.get(update.taskId)).status.message, update.status.message);
    await acme.post(path, { approved: true });
  }
  assert.deepEqual(statuses, [
    "TASK_STATE_WORKING /todo waits for a person's approval",
    "TASK_STATE_WORKING ",
    "TASK_STATE_COMPLETED Added.",
  ]);
});
