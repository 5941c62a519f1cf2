import assert from "node:assert/strict";
import { RunEvents } from "../../src/store/runs/events.ts";
import { UsageTally } from "../../src/store/usage/tally.ts";
import { boot, type Client, serveInProcess } from "../support/api.ts";
import { USAGE } from "../support/model.ts";
import { World } from "../support/world.ts";

const DAY = 86_400;

async function usage(client: Client, path: string, ...fields: string[]) {
  const { body } = await client.get(path);
  return body.usage.map((row: Record<string, unknown>) => ["key", ...fields].map((field) => row[field]));
}

Deno.test("usage adds up a tenant's calls, in runs and outside them, and outlives the log", async () => {
  await using world = new World(({ model, messages }) =>
    model !== "index" || messages.length > 1 ? "done" : "/agent scout go\n"
  );
  world.agent("scout");
  world.put("prices.json", { "ollama/scout": { input: 1e4, output: 0 } });
  const server = await serveInProcess(world);
  const [acme, other] = [await server.tenant(), await server.tenant("other")];
  const [[{ request_id }]] = await Promise.all([acme.run(), acme.run(), other.run({ agent: "scout" })]);
  await acme.post("/v1/memory/entries", { type: "project", title: "t", auto_tag: "ollama/tagger" });
  assert.equal(await new RunEvents(server.services.db).prune(Date.now()), 3);

  assert.deepEqual(await usage(acme, "/v1/usage?group_by=agent", "calls", "input_tokens", "cost_usd"), [
    ["index", 4, 4 * USAGE.input, 0],
    ["memory", 1, USAGE.input, 0],
    ["scout", 2, 2 * USAGE.input, 0.4],
  ]);
  assert.deepEqual(await usage(other, `/v1/usage?group_by=model&tenant_id=${acme.id}`, "calls"), [["ollama/scout", 1]]);
  assert.deepEqual(await usage(server.admin, "/v1/admin/usage?group_by=tenant", "calls"), [[acme.id, 7], [
    other.id,
    1,
  ]]);
  assert.deepEqual(await usage(server.admin, `/v1/admin/usage?group_by=agent&tenant_id=${other.id}`), [["scout"]]);
  const { request } = (await acme.get(`/v1/requests/${request_id}`)).body;
  assert.deepEqual([request.input_tokens, request.output_tokens, request.cost_usd], [
    3 * USAGE.input,
    3 * USAGE.output,
    0.2,
  ]);
});

Deno.test("a period counts the UTC days that it touches, and a bad one is refused", async () => {
  await using api = await boot();
  const { acme, server } = api;
  const tally = new UsageTally(server.services.db);
  const call = { agent: "a", model: "m", input_tokens: 1, output_tokens: 1, cost_usd: null, cache_read_tokens: 9 };
  for (const ms of [DAY * 1000 - 1, DAY * 1000, 2 * DAY * 1000]) tally.add(acme.id, { ...call, ts: ms });
  await tally.store();
  const days = async (query: string) =>
    (await usage(acme, `/v1/usage?${query}`)).flat().map((date: string) => date.at(-1)).join();
  assert.equal(await days(""), "1,2,3");
  assert.equal(await days(`from=${DAY}`), "2,3");
  assert.equal(await days(`to=${DAY}`), "1");
  assert.equal(await days("to=0"), "");
  assert.equal(await days(`from=${DAY + 5}&to=${DAY + 6}`), "2");
  assert.deepEqual(await usage(acme, "/v1/usage?group_by=model", "cache_read_tokens", "unpriced_calls", "cost_usd"), [[
    "m",
    27,
    3,
    null,
  ]]);

  const refusals = {
    "group_by=tenant": /group_by/,
    "from=today": /from/,
    "from=2&to=1": /before from/,
    [`to=${Date.now()}`]: /not milliseconds/,
  };
  for (const [query, reason] of Object.entries(refusals)) {
    const { status, body } = await acme.get(`/v1/usage?${query}`);
    assert.equal(status, 400);
    assert.match(body.error, reason);
  }
  assert.equal((await acme.get("/v1/admin/usage")).status, 401);
});
