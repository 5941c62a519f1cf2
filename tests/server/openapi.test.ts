import assert from "node:assert/strict";
import { Validator } from "@cfworker/json-schema";
import type * as z from "zod";
import type { RunEvent } from "../../src/agent/events.ts";
import type { RUN_EVENTS } from "../../src/server/event_schemas.ts";
import { boot, type Client } from "../support/api.ts";
import { replies } from "../support/model.ts";
import { until } from "../support/world.ts";

type Described<Name extends RunEvent["type"]> = z.infer<typeof RUN_EVENTS[Name]>;
type Emitted<Name> = Omit<Extract<RunEvent, { type: Name }>, "type">;
type Differing = {
  [Name in RunEvent["type"]]: [Emitted<Name>, keyof Emitted<Name>] extends [Described<Name>, keyof Described<Name>]
    ? never
    : Name;
}[RunEvent["type"]];
// The type check fails here, naming the event, when one gains a field that its schema lacks.
undefined as Differing satisfies never;

function framesOf(text: string) {
  return text.split("\n\n").map((frame) => Object.fromEntries(frame.split("\n").map((line) => line.split(/: (.*)/s))))
    .filter(({ data }) => data).map(({ data, ...frame }) => ({
      ...frame,
      data: data === "[DONE]" ? data : JSON.parse(data),
    }));
}

/** Calls routes, and fails for an answer that the document does not describe under its own status. */
async function describedBy(server: Client) {
  const { paths, components } = (await server.get("/v1/openapi.json")).body;
  const [statuses, events] = [new Set<number>(), new Set<string>()];
  const validators = new Map<string, Validator>();
  const fits = (schema: object, value: unknown, what: string) => {
    const key = JSON.stringify(schema);
    if (!validators.has(key)) validators.set(key, new Validator({ ...schema, components }, "2020-12"));
    const { errors } = validators.get(key)!.validate(value);
    assert.deepEqual(errors.slice(-3), [], `${what}: ${JSON.stringify(value)}`);
  };
  async function call(
    client: Client,
    route: string,
    ids: unknown[] = [],
    body?: unknown,
    headers?: Record<string, string>,
  ) {
    const [method, template] = route.split(" ");
    let next = 0;
    const sent = await client.fetch(method, template.replace(/\{\w+\}/g, () => `${ids[next++] ?? 1}`), body, headers);
    const [type, text] = [sent.headers.get("content-type"), await sent.text()];
    const answer = {
      status: sent.status,
      headers: sent.headers,
      text,
      body: type === "application/json" && JSON.parse(text),
    };
    const response = paths[template][method.toLowerCase()].responses[answer.status];
    assert.ok(response, `${route} gave ${answer.status}: ${answer.text}`);
    statuses.add(answer.status);
    const { schema } = response.content?.[type!] ?? {};
    if (type === "text/event-stream") {
      for (const frame of framesOf(answer.text)) fits(schema, frame, route), events.add(frame.event);
    } else if (schema) fits(schema, answer.body, route);
    return answer;
  }
  return { paths, call, fits, statuses, events };
}

/** One body that most routes accept, since they ignore the fields of the others. */
const BODY = {
  ...{ id: "mine", name: "new", title: "t", type: "user", subject: "s", path: "a", signature: "s", lesson_text: "l" },
  ...{ message: "go", schedule: "in 3 days", source_id: 1, target_id: 2, relation: "refines" },
  ...{ model: "index", input: "go", messages: [{ role: "user", content: "go" }], jsonrpc: "2.0", method: "ListTasks" },
};

Deno.test("every route's answers are described: to its owner, to a stranger, and for bad input", async () => {
  await using t = await boot();
  const { paths, call, statuses } = await describedBy(t.acme);
  const rival = await t.server.tenant("rival");
  const [{ request_id }] = await t.acme.run();
  await t.acme.post("/v1/memory/entries", BODY);
  const order = ["post", "put", "patch", "get", "delete"];
  const routes = Object.entries<object>(paths).flatMap(([path, row]) =>
    Object.keys(row).map((method) => [method, path])
  )
    .filter(([, path]) => path !== "/v1/notifications/stream")
    .sort(([a, first], [b, second]) => order.indexOf(a) - order.indexOf(b) || first.length - second.length);
  for (const [method, path] of routes) {
    const route = `${method.toUpperCase()} ${path}`;
    const isAdmin = path.startsWith("/v1/admin");
    const id = isAdmin
      ? rival.id
      : path.includes("/requests/")
      ? request_id
      : /(agents|models)\//.test(path)
      ? "mine"
      : 1;
    const owner = isAdmin ? t.server.admin : t.acme;
    const body = paths[path][method].requestBody && BODY;
    await call(t.server.as(), route, [id], body);
    for (const given of [id, id, 999, "x"]) await call(owner, route, [given], body);
    if (body) { for (const bad of ["{", { ...BODY, message: 5, title: 5 }]) await call(owner, route, [id], bad); }
  }
  assert.deepEqual([200, 201, 400, 401, 404, 409].filter((status) => !statuses.has(status)), []);
});

Deno.test("a body is required exactly where a request without one is refused", async () => {
  await using t = await boot();
  const { paths } = await describedBy(t.acme);
  for (const [path, { post }] of Object.entries<{ post?: { requestBody?: { required: boolean } } }>(paths)) {
    if (!post?.requestBody || /\{|admin|a2a/.test(path)) continue;
    assert.equal(post.requestBody.required, (await t.acme.post(path)).status === 400, path);
  }
});

Deno.test("an unchanged artifact, a limit and a failed run under /openai are described", async () => {
  await using t = await boot(() => ({ status: 401 }), { ARBITER_TENANT_RATE_PER_MIN: "1" });
  const { call, statuses } = await describedBy(t.acme);
  await t.acme.post("/v1/conversations");
  await t.acme.post("/v1/conversations/1/artifacts", BODY);
  const { headers } = await call(t.acme, "GET /v1/artifacts/{aid}/raw");
  await call(t.acme, "GET /v1/artifacts/{aid}/raw", [], undefined, { "if-none-match": headers.get("etag")! });
  for (const path of ["/openai/v1/responses", "/openai/v1/chat/completions", "/v1/orchestrate"]) {
    await call(t.acme, `POST ${path}`, [], BODY);
  }
  assert.deepEqual([...statuses], [200, 304, 502, 429]);
});

Deno.test("the events of a run that uses everything, and of every other stream, are described", async () => {
  const script = replies(
    { text: "Broken", ending: "drop" },
    { thinking: "Hm.", text: "/write a.txt\nx\n/endwrite\n/agent writer draft\n/advise how?\n/todo list" },
    "a draft",
    "some advice",
    "Done.",
  );
  await using t = await boot(script);
  const { call, fits, paths, events } = await describedBy(t.acme);
  const news = (await t.acme.fetch("GET", "/v1/notifications/stream")).body!.pipeThrough(new TextDecoderStream());
  const agent_def = { id: "all", advisor_model: "ollama/advisor", approve: ["/todo"] };
  const running = call(t.acme, "POST /v1/orchestrate", [], { message: "go", agent_def });
  const { approval_id, request_id } = await until(async () =>
    (await call(t.acme, "GET /v1/approvals")).body.approvals[0]
  );
  await call(t.acme, "POST /v1/requests/{id}/steer", [request_id], { message: "be brief" });
  for (const _ of [200, 409]) await call(t.acme, "POST /v1/approvals/{approval_id}", [approval_id], { approved: true });
  await running;
  for (const path of ["/openai/v1/responses", "/openai/v1/chat/completions"]) {
    await call(t.acme, `POST ${path}`, [], { ...BODY, stream: true, stream_options: { include_usage: true } });
  }
  const params = { message: { messageId: "m", role: "ROLE_USER", parts: [{ text: "go" }] } };
  await call(t.acme, "POST /v1/a2a/agents", [], { ...BODY, id: 1, method: "SendStreamingMessage", params });
  const expected = "retry reasoning file sub_agent_response advisor approval_required approval_resolved steered done";
  assert.deepEqual(expected.split(" ").filter((name) => !events.has(name)), []);

  await t.acme.post("/v1/schedules", { schedule: "in 0 minutes", message: "go" });
  let text = "";
  for await (const chunk of news) if ((text += chunk).includes("run.completed") && text.endsWith("\n\n")) break;
  const { schema } = paths["/v1/notifications/stream"].get.responses[200].content["text/event-stream"];
  for (const frame of framesOf(text)) fits(schema, frame, "a notification");
  assert.match(text, /event: approval_required/);
});
