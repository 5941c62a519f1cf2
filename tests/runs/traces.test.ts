import assert from "node:assert/strict";
import * as fc from "fast-check";
import type { RunEvent } from "../../src/agent/events.ts";
import { loadTraces } from "../../src/runs/observers/traces/load.ts";
import { parseTraceparent } from "../../src/runs/observers/traces/run_trace.ts";
import { serveInProcess } from "../support/api.ts";
import { startCollector } from "../support/collector.ts";
import { replies, type Script, USAGE } from "../support/model.ts";
import { tuiWorld } from "../support/terminal.ts";
import { openInTmux, tmuxTest } from "../support/terminal_tmux.ts";
import { behindTls, testWithOpenssl } from "../support/tls.ts";
import { until, World } from "../support/world.ts";

const [TRACE, PARENT] = ["4bf92f3577b34da6a3ce929d0e0e4736", "00f067aa0ba902b7"];
const traceparent = `00-${TRACE}-${PARENT}-01`;

const delegating: Script = ({ model, messages }) =>
  model === "scout" ? "private finding" : messages.length > 1 ? "private reply" : "/agent scout private task\n";

const TREE = [
  "invoke_agent index",
  "invoke_agent index > chat ollama/index",
  "invoke_agent index > chat ollama/index",
  "invoke_agent index > execute_tool agent",
  "invoke_agent index > execute_tool agent > invoke_agent scout",
  "invoke_agent index > execute_tool agent > invoke_agent scout > chat ollama/scout",
];

const at = { agent: "a", stream_id: 0, depth: 0 };
const BARE_TURN: RunEvent[] = [{ type: "stream_start", ...at }, { type: "stream_end", ...at, ok: true }];

async function openTraces(world: World, env: Record<string, string>) {
  const warnings: string[] = [];
  const config = await world.config(env);
  const traces = await loadTraces(config, (text) => warnings.push(text));
  return { traces: traces!, warnings, config, turn: (parent?: string) => BARE_TURN.forEach(traces!.observe(parent)) };
}

for (const [protocol, compression] of [["http/protobuf", "gzip"], ["http/json", "none"]]) {
  Deno.test(`a server's run is a tree of spans under the caller's, with no text, in ${protocol}`, async () => {
    await using world = new World(delegating);
    world.agent("scout");
    const collector = startCollector(world);
    const server = await serveInProcess(world, {
      ...collector.env,
      OTEL_EXPORTER_OTLP_PROTOCOL: protocol,
      OTEL_EXPORTER_OTLP_COMPRESSION: compression,
      OTEL_EXPORTER_OTLP_HEADERS: "Authorization=Bearer%20collector-key==, x-team = blue",
      OTEL_SERVICE_NAME: "agents",
      OTEL_RESOURCE_ATTRIBUTES: "deployment.environment.name=staging,service.name=loses",
    });
    const events = await (await server.tenant()).run({ message: "private request" }, { traceparent });
    await server.stop();

    assert.deepEqual(collector.paths(), TREE);
    assert.ok(collector.spans.every(({ trace, start, end, isError }) => trace === TRACE && start <= end && !isError));
    const root = collector.spans.find(({ name }) => name === "invoke_agent index")!;
    assert.deepEqual(
      [root.parent, root.start, root.attributes["arbiter.request_id"], root.resource["service.name"]],
      [PARENT, events[0].ts, events[0].request_id, "agents"],
    );
    assert.equal(root.resource["deployment.environment.name"], "staging");
    const { kind, attributes } = collector.spans.find(({ name }) => name === "chat ollama/scout")!;
    assert.deepEqual(
      [
        kind,
        ...["provider.name", "usage.input_tokens", "usage.output_tokens"].map((key) => attributes[`gen_ai.${key}`]),
      ],
      [3, "ollama", USAGE.input, USAGE.output],
    );
    const [{ path, headers }] = collector.requests;
    assert.deepEqual([path, headers.get("authorization"), headers.get("x-team")], [
      "/v1/traces",
      "Bearer collector-key==",
      "blue",
    ]);
    assert.doesNotMatch(collector.requests.map(({ text }) => text).join(), /private/);
  });
}

Deno.test("a retry is a failed call and a mark, and a failed run says why", async () => {
  await using world = new World(
    replies({ status: 503, headers: { "retry-after": "0" } }, { status: 401, text: "private" }),
  );
  const collector = startCollector(world);
  const server = await serveInProcess(world, collector.env);
  const acme = await server.tenant();
  await acme.run();
  await acme.run({ agent: "nobody" });
  await server.stop();
  assert.deepEqual(
    collector.spans.map(({ name, isError, attributes, events }) => [name, isError, attributes["error.type"], events]),
    [
      ["chat ollama/index", true, "retried", []],
      ["chat ollama/index", true, "failed", []],
      ["invoke_agent index", true, "auth_failed", ["retry"]],
      ["invoke_agent nobody", true, "agent_not_found", []],
    ],
  );
});

Deno.test("a call that is refused outright is named for its model", async () => {
  await using world = new World(replies({ status: 401, text: "no" }));
  const collector = startCollector(world);
  await world.run(["--send", "index", "go"], { env: collector.env });
  assert.deepEqual(collector.paths(), ["invoke_agent index", "invoke_agent index > chat ollama/index"]);
});

testWithOpenssl("a collector under a private authority gets spans once its certificate is named", async () => {
  await using world = new World();
  const collector = startCollector(world);
  const { url, authority } = await behindTls(world, collector.url);
  const send = (env = {}) =>
    world.run(["--send", "index", "go"], { env: { OTEL_EXPORTER_OTLP_ENDPOINT: url, ...env } });
  const refused = await send();
  assert.deepEqual([refused.stdout, collector.spans], ["pong\n", []]);
  assert.match(refused.stderr, /2 spans did not reach the collector.*certificate/);
  assert.equal((await send({ OTEL_EXPORTER_OTLP_CERTIFICATE: authority })).stderr, "");
  assert.equal(collector.spans.length, 2);
});

testWithOpenssl("a collector that asks for a client certificate is shown one, and a wrong file is named", async () => {
  await using world = new World();
  const collector = startCollector(world);
  const { url, authority, cert, key } = await behindTls(world, collector.url, { requestCert: true });
  const warning = async (certificate = "", clientKey = "") => {
    const settings = { ENDPOINT: url, CERTIFICATE: authority, CLIENT_CERTIFICATE: certificate, CLIENT_KEY: clientKey };
    const env = Object.fromEntries(Object.entries(settings).map(([name, to]) => [`OTEL_EXPORTER_OTLP_${name}`, to]));
    const { stdout, stderr } = await world.run(["--send", "index", "go"], { env });
    assert.equal(stdout, "pong\n");
    return stderr;
  };
  assert.match(await warning(), /2 spans did not reach the collector/);
  assert.match(await warning(cert), /set both \w+_CLIENT_CERTIFICATE and \w+_CLIENT_KEY/);
  assert.match(await warning(cert, cert), /No keys found.*check the PEM files of .*_CLIENT_KEY/);
  assert.deepEqual([await warning(cert, key), collector.spans.length], ["", 2]);
});

Deno.test("a durable run that moves to another server stays one trace", async () => {
  let isFirstServer = true;
  await using world = new World((call) =>
    call.model === "scout" && isFirstServer ? { text: "so", ending: "hang" } : delegating(call)
  );
  world.agent("scout");
  const collector = startCollector(world);
  const first = await serveInProcess(world, collector.env);
  const acme = await first.tenant();
  const { id, rest } = await acme.begin({ body: { durable: true }, headers: { traceparent } });
  await Promise.all([rest(), first.stop()]);
  isFirstServer = false;
  const second = await serveInProcess(world, collector.env);
  await second.as(acme.token).events(`/v1/requests/${id}/events`);
  await second.stop();
  assert.deepEqual([...new Set(collector.paths())].filter((path) => !path.endsWith("> chat")), [...new Set(TREE)]);
  assert.equal(new Set(collector.spans.map(({ id }) => id)).size, collector.spans.length);
  assert.deepEqual([...new Set(collector.spans.map(({ trace }) => trace))], [TRACE]);
});

Deno.test("--send exports under TRACEPARENT before it exits, and its commands never see the headers", async () => {
  await using world = new World(replies("/exec env\n", "done"));
  const collector = startCollector(world);
  const env = {
    OTEL_EXPORTER_OTLP_ENDPOINT: collector.url,
    OTEL_EXPORTER_OTLP_HEADERS: "k=collector-key",
    TRACEPARENT: traceparent,
  };
  const { stdout, stderr } = await world.run(["--yes", "--send", "index", "go"], { env });
  assert.deepEqual([stdout, stderr], ["done\n", ""]);
  assert.ok(collector.paths().includes("invoke_agent index > execute_tool exec"));
  assert.equal(collector.spans.at(-1)!.parent, PARENT);
  assert.match(world.model.calls[1].last, /TRACEPARENT/);
  assert.doesNotMatch(world.model.calls[1].last, /collector-key/);
});

tmuxTest("the terminal UI exports its turns, the last of them as it quits", async () => {
  await using world = tuiWorld(delegating);
  world.agent("scout");
  const collector = startCollector(world);
  const ui = await openInTmux(world, { env: { ...collector.env, OTEL_BSP_SCHEDULE_DELAY: "600000" } });
  await ui.enter("go");
  await ui.sees("private reply");
  await ui.enter("/quit");
  await ui.sees("exit 0");
  assert.deepEqual(collector.paths(), TREE);
});

Deno.test("a collector that hangs holds one request and a bounded queue, and does not keep the process", async () => {
  await using world = new World();
  const collector = startCollector(world, () => new Promise(() => {}));
  const { traces, warnings, turn } = await openTraces(world, { ...collector.env, OTEL_BSP_MAX_QUEUE_SIZE: "10" });
  for (let i = 0; i < 1000; i++) turn();
  await until(() => collector.requests.length);
  await traces.close();
  assert.equal(collector.requests.length, 1);
  assert.deepEqual(warnings, [
    `1 span did not reach the collector at ${collector.url}: it is too slow, and the queue is full`,
  ]);
});

Deno.test("a busy collector is tried again; a refusal or a redirect is not, and is reported", async () => {
  await using world = new World();
  const elsewhere = startCollector(world);
  const answers = [new Response(null, { status: 503 }), undefined, Response.redirect(elsewhere.url, 307)];
  const collector = startCollector(world, (n) => answers[n]);
  const { traces, warnings, turn } = await openTraces(world, {
    ...collector.env,
    OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: `${collector.url}/own/path?key=hidden`,
  });
  turn();
  await until(() => collector.spans.length);
  turn();
  await traces.close();
  assert.deepEqual(collector.requests.map(({ path }) => path), Array(3).fill("/own/path"));
  assert.deepEqual(warnings, [`1 span did not reach the collector at ${collector.url}: it answered 307`]);
  assert.equal(elsewhere.requests.length, 0);
});

Deno.test("the caller's decision and the sampler choose what is exported", async () => {
  await using world = new World();
  const collector = startCollector(world);
  const exported = async (env: Record<string, string>, parent?: string) => {
    const { traces, turn } = await openTraces(world, { ...collector.env, ...env });
    turn(parent);
    await traces.close();
    return collector.spans.splice(0).length;
  };
  const unsampled = `00-${TRACE}-${PARENT}-00`;
  assert.equal(await exported({}), 1);
  assert.equal(await exported({}, unsampled), 0);
  assert.equal(await exported({ OTEL_TRACES_SAMPLER: "always_on" }, unsampled), 1);
  assert.equal(await exported({ OTEL_TRACES_SAMPLER: "parentbased_always_off" }), 0);
  assert.equal(
    await exported({ OTEL_TRACES_SAMPLER: "traceidratio", OTEL_TRACES_SAMPLER_ARG: "0.01" }, traceparent),
    0,
  );
  assert.equal(await exported({ OTEL_TRACES_SAMPLER: "traceidratio", OTEL_TRACES_SAMPLER_ARG: "0.1" }, traceparent), 1);
});

Deno.test("traces are off unless asked for, and a bad variable is a warning that shows no secret", async () => {
  await using world = new World();
  const { env } = startCollector(world);
  const cases: [Record<string, string>, RegExp][] = [
    [{}, /^$/],
    [{ ...env, OTEL_SDK_DISABLED: "TRUE" }, /^$/],
    [{ ...env, OTEL_TRACES_EXPORTER: "none" }, /^$/],
    [{ ...env, OTEL_EXPORTER_OTLP_PROTOCOL: "grpc" }, /PROTOCOL must be http\/protobuf or http\/json/],
    [{ OTEL_EXPORTER_OTLP_ENDPOINT: "collector:4318" }, /ENDPOINT must be an address/],
    [{ ...env, OTEL_EXPORTER_OTLP_HEADERS: "Bearer sesame" }, /HEADERS must be a list/],
    [{ ...env, OTEL_EXPORTER_OTLP_HEADERS: "k=sesame%0Ax" }, /HEADERS holds a name or a value/],
    [{ ...env, OTEL_EXPORTER_OTLP_CERTIFICATE: `${world.root}/none.pem` }, /cannot read .*none.pem/],
  ];
  for (const [variables, warning] of cases) {
    const { traces, warnings } = await openTraces(world, variables);
    assert.equal(traces, undefined);
    assert.match(warnings.join(), warning);
    assert.doesNotMatch(warnings.join(), /sesame/);
  }
});

Deno.test("a traceparent is read only if it is valid", () => {
  assert.equal(parseTraceparent(`01-${TRACE}-${PARENT}-03-later`)?.spanId, PARENT);
  const invalid = [
    `${traceparent}-x`,
    `ff${traceparent.slice(2)}`,
    traceparent.toUpperCase(),
    traceparent.replace(TRACE, "0".repeat(32)),
  ];
  for (const header of invalid) assert.equal(parseTraceparent(header), undefined, header);
  fc.assert(
    fc.property(fc.nat(54), fc.string({ maxLength: 2 }), (index, text) => {
      const read = parseTraceparent(traceparent.slice(0, index) + text + traceparent.slice(index + 1));
      return !read || /^[0-9a-f]{32} [0-9a-f]{16}$/.test(`${read.traceId} ${read.spanId}`);
    }),
    { seed: 1 },
  );
});
