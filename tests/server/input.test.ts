import assert from "node:assert/strict";
import * as fc from "fast-check";
import { boot, serveInProcess } from "../support/api.ts";
import { markedReplies, pathWith, populate } from "../support/tenant_data.ts";
import { World } from "../support/world.ts";

Deno.test("a bad body gets a JSON 4xx that names the cause, and starts nothing", async () => {
  await using t = await boot();
  const cases: [unknown, number, RegExp][] = [
    ["{", 400, /not valid JSON/],
    ["[]", 400, /the body must be an object/],
    [{}, 400, /message is required/],
    [{ message: null }, 400, /message is required/],
    [{ message: "" }, 400, /message must not be empty/],
    [{ message: [] }, 400, /message must not be empty/],
    [{ message: 7 }, 400, /message must be a string or an array/],
    [{ message: "x", max_cost_usd: "1" }, 400, /max_cost_usd must be a number/],
    [{ message: "x", agent_def: { id: "a", rules: ["ok", 3] } }, 400, /agent_def.rules\[1\] must be a string/],
    [`{"message":"x","a":${"[".repeat(64)}${"]".repeat(64)}}`, 400, /nested/],
    [`{"message":[${"1,".repeat(500_000)}1]}`, 413, /values/],
  ];
  for (const [body, status, cause] of cases) {
    const answer = await t.acme.post("/v1/orchestrate", body);
    assert.equal(answer.status, status, answer.text);
    assert.match(answer.body.error, cause);
  }
  assert.deepEqual((await t.acme.get("/v1/requests")).body.requests, []);
});

Deno.test("a body over 16 MiB is refused whether its length is declared or chunked", async () => {
  await using t = await boot();
  const { port } = new URL(t.server.url);
  const head = `POST /v1/agents HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer ${t.acme.token}\r\n`;
  const megabyte = `100000\r\n${" ".repeat(0x100000)}\r\n`;
  for (
    const request of [
      `${head}Content-Length: 16777217\r\n\r\n`,
      `${head}Transfer-Encoding: chunked\r\n\r\n${megabyte.repeat(16)}1\r\n \r\n`,
    ]
  ) {
    using socket = await Deno.connect({ hostname: "127.0.0.1", port: Number(port) });
    const bytes = new TextEncoder().encode(request);
    for (let sent = 0; sent < bytes.length;) sent += await socket.write(bytes.subarray(sent));
    const answer = new Uint8Array(12);
    await socket.read(answer);
    assert.equal(new TextDecoder().decode(answer), "HTTP/1.1 413");
  }
});

Deno.test("no JSON body makes any route fail with a 5xx", async () => {
  await using t = await boot(markedReplies);
  // Real ids, or most routes would answer 404 without looking at the body.
  const ids = { ...(await populate(t.acme, "acme_private")).ids, tenants: (await t.server.tenant()).id };
  const { paths } = (await t.acme.get("/v1/openapi.json")).body;
  let seed = 1;
  for (const [template, operations] of Object.entries<object>(paths)) {
    for (const [method, { requestBody }] of Object.entries(operations)) {
      if (!requestBody) continue;
      const { schema } = requestBody.content["application/json"];
      const keys = Object.keys((schema.anyOf?.[0] ?? schema).properties ?? {});
      const value = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.constantFrom("\0", "a", 1e21, -1, 2 ** 53, 1));
      const client = template.startsWith("/v1/admin") ? t.server.admin : t.acme;
      const path = pathWith(template, ids);
      let reached = 0;
      for (
        const body of await fc.sample(fc.dictionary(fc.constantFrom("__proto__", ...keys), value), {
          seed: seed++,
          numRuns: 12,
        })
      ) {
        const { status, text } = await client.call(method.toUpperCase(), path, body);
        assert.ok(status < 500, `${method} ${path} ${JSON.stringify(body)}: ${text}`);
        if (status !== 401 && status !== 404) reached++;
      }
      assert.ok(reached, `no body reached ${method} ${path}`);
    }
  }
  assert.ok(seed > 8);
});

Deno.test("paths, methods and query values are checked", async () => {
  await using t = await boot();
  const answer = async (method: string, path: string) => {
    const { status, body } = await t.acme.call(method, path);
    return `${status} ${body.error ?? ""}`;
  };
  assert.equal(await answer("GET", "/v1/conversations/"), "200 ");
  assert.equal(await answer("GET", "/v1/nothing"), "404 route not found");
  assert.equal(await answer("GET", "/v1/conversations/7"), "404 conversation not found");
  assert.match(await answer("GET", "/v1/conversations/abc"), /^400 id /);
  assert.match(await answer("GET", "/v1/conversations/99999999999999999999"), /^400 id /);
  assert.match(await answer("GET", "/v1/conversations?limit=many"), /^400 limit /);
  assert.match(await answer("GET", "/v1/conversations?before_id=1.5"), /^400 before_id /);
  assert.match(await answer("GET", "/v1/requests/%00%ff"), /^404 /);
  assert.match(await answer("PUT", "/v1/agents"), /^405 /);
  assert.match(await answer("POST", "/v1/memory/index"), /^405 /);
});

Deno.test("every response carries the CORS headers, and ARBITER_CORS_ORIGINS narrows them", async () => {
  await using open = await boot();
  for (
    const [method, path, status] of [["OPTIONS", "/any", 204], ["GET", "/v1/agents", 401], [
      "GET",
      "/v1/health",
      200,
    ]] as const
  ) {
    const answer = await open.server.as().call(method, path);
    assert.deepEqual([answer.status, answer.headers.get("access-control-allow-origin")], [status, "*"]);
    assert.match(answer.headers.get("access-control-allow-headers")!, /Idempotency-Key/);
  }
  await using narrow = await boot(undefined, { ARBITER_CORS_ORIGINS: "https://a.example, https://b.example/" });
  const allowed = async (origin: string) =>
    (await narrow.acme.get("/v1/health", { origin })).headers.get("access-control-allow-origin");
  assert.deepEqual([await allowed("https://b.example"), await allowed("https://c.example")], [
    "https://b.example",
    null,
  ]);
});

Deno.test("an Idempotency-Key is measured in the bytes that were sent", async () => {
  await using t = await boot();
  const send = (key: string) => t.acme.post("/v1/orchestrate", { message: "go" }, { "idempotency-key": key });
  assert.deepEqual([(await send("é".repeat(256))).status, (await send("é".repeat(257))).status], [200, 400]);
});

/** Posts a message with a picture whose download waits for `release`. */
async function withSlowPicture() {
  const [asked, released] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
  const world = new World();
  const url = world.serve(async () => {
    asked.resolve();
    await released.promise;
    return new Response("picture", { headers: { "content-type": "image/png" } });
  });
  const server = await serveInProcess(world, { ARBITER_FETCH_ALLOW: new URL(url).host });
  const acme = await server.tenant();
  const answer = acme.post("/v1/orchestrate", { message: [{ type: "image", source: { type: "url", url } }] });
  await Promise.race([asked.promise, answer]);
  return { world, server, acme, answer, release: released.resolve };
}

Deno.test("a request that is still being read when its token is replaced starts no run", async () => {
  const t = await withSlowPicture();
  await using world = t.world;
  await t.server.admin.post(`/v1/admin/tenants/${t.acme.id}/rotate-token`);
  t.release();
  assert.deepEqual([(await t.answer).status, world.model.calls.length], [401, 0]);
});

Deno.test("a shutdown does not wait for a picture's download", async () => {
  const t = await withSlowPicture();
  await using _world = t.world;
  await t.server.stop();
  t.release();
  assert.equal((await t.answer).status, 503);
});
