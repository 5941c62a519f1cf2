import assert from "node:assert/strict";
import { openIntegrations } from "../support/integrations.ts";
import { World } from "../support/world.ts";

const HIT = { title: "Vec<T> &amp; you", url: "https://example.com/a", description: "<strong>C++</strong> isn&#x27;t" };
const found = () =>
  Response.json({ type: "search", web: { results: [HIT, { title: "B", url: "https://example.com/b" }] } });
const refusal = (status: number, code: string, headers = {}) =>
  Response.json({ type: "ErrorResponse", error: { status, code, detail: "as it says" } }, { status, headers });

async function brave(world: World, answer: (n: number) => Response, env = {}) {
  const asked: { query: Record<string, string>; key: string | null }[] = [];
  const url = world.serve((request) => {
    const query = Object.fromEntries(new URL(request.url).searchParams);
    return answer(asked.push({ query, key: request.headers.get("x-subscription-token") }));
  });
  return {
    asked,
    ...await openIntegrations(world, { ARBITER_SEARCH_URL: url, BRAVE_SEARCH_API_KEY: "general", ...env }),
  };
}

Deno.test("hits become a numbered list in plain text", async () => {
  await using world = new World();
  const { say, asked } = await brave(world, found, { ARBITER_SEARCH_API_KEY: "scoped" });
  const expected = "1. Vec<T> & you\n   C++ isn't\n   https://example.com/a\n2. B\n   https://example.com/b";
  assert.equal(await say("/search C++ & #1 count=5 日本"), expected);
  assert.deepEqual(asked, [{ query: { q: "C++ & #1 count=5 日本", count: "10" }, key: "scoped" }]);
});

Deno.test("top= is kept within 1 to 20, and a query that Brave would refuse is not sent", async () => {
  await using world = new World();
  const { say, asked } = await brave(world, found);
  for (const args of ["a top=3", "top=99 a", "a top=0", "laptop=3"]) await say(`/search ${args}`);
  assert.match(await say("/search top=3"), /^ERR: usage/);
  assert.match(await say(`/search ${"a ".repeat(51)}`), /^ERR: .*50 words/);
  assert.deepEqual(asked.map(({ query }) => `${query.q} ${query.count}`), ["a 3", "a 20", "a 1", "laptop=3 10"]);
});

Deno.test("no results, a bad key, a spent quota and a stray answer each say so", async () => {
  await using world = new World();
  const spent = { "x-ratelimit-limit": "1, 2000", "x-ratelimit-remaining": "1, 0", "x-ratelimit-reset": "1, 86400" };
  const cases: [Response, RegExp][] = [
    [Response.json({ type: "search" }), /^OK: no results/],
    [refusal(422, "SUBSCRIPTION_TOKEN_INVALID"), /^ERR: Brave refused the API key in BRAVE_SEARCH_API_KEY/],
    [refusal(422, "VALIDATION"), /^ERR: Brave answered HTTP 422: as it says/],
    [refusal(429, "QUOTA_LIMITED", spent), /^ERR: .*rate limit is reached for the next 86400 s/],
    [new Response("<html>"), /^ERR: .*not Brave's JSON/],
    [new Response(null, { status: 302, headers: { location: "/elsewhere" } }), /^ERR: .*HTTP 302/],
  ];
  const { say } = await brave(world, (n) => cases[n - 1][0]);
  for (const [, expected] of cases) assert.match(await say("/search a"), expected);
});

Deno.test("the limit of one request a second is waited out", async () => {
  await using world = new World();
  const busy = { "x-ratelimit-limit": "1, 0", "x-ratelimit-remaining": "0, 0", "x-ratelimit-reset": "1, 86400" };
  const { say } = await brave(world, (n) => n === 1 ? refusal(429, "RATE_LIMITED", busy) : found());
  assert.match(await say("/search a"), /^1\. /);
});

Deno.test("an unknown provider is a warning, and search stays off", async () => {
  await using world = new World();
  const { integrations, session } = await brave(world, found, { ARBITER_SEARCH_PROVIDER: "bing" });
  assert.deepEqual(integrations.warnings, ['ARBITER_SEARCH_PROVIDER must be brave, not "bing"; /search is off']);
  assert.ok(!session.writs.some(({ verb }) => verb === "search"));
});
