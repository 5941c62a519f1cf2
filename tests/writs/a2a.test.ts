import assert from "node:assert/strict";
import { openIntegrations } from "../support/integrations.ts";
import { startRemoteAgent } from "../support/remote_agent.ts";
import { until, World } from "../support/world.ts";

function withAgents(world: World, agents: object, env?: Record<string, string>) {
  world.put("a2a_agents.json", { agents });
  return openIntegrations(world, env);
}

for (const [version, send] of [["1.0", "SendMessage"], ["0.3", "message/send"]] as const) {
  Deno.test(`an agent of A2A ${version} is called in its own dialect`, async () => {
    await using world = new World();
    const { url, calls } = startRemoteAgent(world, version, { token: "sky-secret" });
    const auth = { type: "bearer", token_env: "SKY" };
    const { say, session } = await withAgents(world, { sky: { url, auth } }, { SKY: "sky-secret" });
    assert.match(session.writs.at(-1)!.usage!, /remote agent: sky$/);
    assert.equal(await say("/a2a list"), "sky - Knows the weather");
    assert.match(await say("/a2a card sky"), /^Weather 2 .*\nKnows the weather\n- Forecast: Tomorrow's sky$/);
    assert.equal(await say("/a2a call sky hello there"), "you said hello there");
    assert.equal(calls[0].method, send);
    assert.equal(await say("/a2a call sky quick"), "at once");
    assert.equal(await say("/a2a call sky book"), 'Booked.\n\n{"seat":"7A"}');
    assert.equal(await say("/a2a call sky two\nlines"), "you said two\nlines");
    assert.equal(await say("/a2a call sky fail"), "ERR: the task of sky ended as failed: no data");
    assert.match(await say("/a2a call sky ask"), /^WARN: .*\nwhich city\?$/);
  });

  Deno.test(`a cancel or a timeout cancels the remote task in A2A ${version}`, async () => {
    await using world = new World();
    const { url, calls, cancelled } = startRemoteAgent(world, version);
    const { run, say } = await withAgents(world, { sky: { url }, hasty: { url, timeout_ms: 100 } });
    const abort = new AbortController();
    const calling = run("/a2a call sky hang", abort.signal);
    await until(() => calls.length > 1);
    abort.abort();
    await assert.rejects(calling, { name: "AbortError" });
    await until(() => cancelled.length);
    assert.match(await say("/a2a call hasty hang"), /timed out after 0.1 s \(timeout_ms\)/);
  });

  Deno.test(`an endpoint of A2A ${version} works with no card`, async () => {
    await using world = new World();
    const { say } = await withAgents(world, { sky: { url: startRemoteAgent(world, version, { cardPath: "" }).url } });
    assert.equal(await say("/a2a call sky quick"), "at once");
    assert.match(await say("/a2a card sky"), /^ERR: .*no agent card/);
  });
}

Deno.test("the url may be an endpoint, a card or a site", async () => {
  await using world = new World();
  const beside = startRemoteAgent(world, "0.3", { cardPath: "/rpc/agent-card.json" });
  const site = startRemoteAgent(world, "1.0");
  const { say } = await withAgents(world, {
    endpoint: { url: beside.url },
    card: { url: `${beside.url}/agent-card.json` },
    site: { url: site.origin },
  });
  for (const name of ["endpoint", "card", "site"]) assert.equal(await say(`/a2a call ${name} quick`), "at once");
  assert.deepEqual(beside.calls.map(({ method }) => method), ["message/send", "message/send"]);
});

Deno.test("a card cannot lead the token to another host, and no secret goes out in a message", async () => {
  await using world = new World();
  const other = startRemoteAgent(world, "1.0");
  const { origin, url, calls } = startRemoteAgent(world, "1.0", { advertised: other.url });
  const auth = { token: "sky-secret" };
  const { say } = await withAgents(world, {
    card: { url: `${origin}/.well-known/agent-card.json`, auth },
    endpoint: { url, auth },
  });
  assert.match(await say("/a2a call card quick"), /^ERR: .*another host/);
  await say(`/a2a call endpoint ${world.env.OPENAI_API_KEY} atr_${"0".repeat(64)}`);
  assert.deepEqual(JSON.parse(calls[0].body).params.message.parts, [{ text: "[redacted] [redacted]" }]);
  assert.deepEqual(other.calls, []);
});

Deno.test("a wrong token, an unset one, a slow card and an unknown name each say so", async () => {
  await using world = new World();
  const { url } = startRemoteAgent(world, "1.0", { token: "right" });
  const { say, run } = await withAgents(world, {
    wrong: { url, auth: { token: "wrong" } },
    unset: { url, auth: { token_env: "NOT_SET" } },
    slow: { url: world.serve(() => new Promise(() => {})) },
  });
  assert.match(await say("/a2a call wrong hi"), /^ERR: .*401.*check its auth/);
  assert.match(await say("/a2a call unset hi"), /^ERR: .*set NOT_SET/);
  assert.match(await say("/a2a call wrnog hi"), /did you mean "wrong"/);
  assert.match(await say("/a2a call wrong"), /^ERR: usage/);
  const abort = new AbortController();
  assert.match((await run("/a2a list", abort.signal)).body, /\nslow - its card has not arrived yet$/);
  abort.abort();
});

Deno.test("a malformed registry of agents is reported with its line, and not quoted", async () => {
  await using world = new World();
  world.put("a2a_agents.json", '{"agents": {"sky": {\n"url": "ftp://user:hunter2@host"}}}');
  const { integrations } = await openIntegrations(world);
  assert.match(
    integrations.warnings.join(),
    /a2a_agents.json:2: agents.sky.url must be an address[^@]*; that entry is off$/,
  );
});
