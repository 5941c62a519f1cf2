import assert from "node:assert/strict";
import { sleep } from "../../src/base/async.ts";
import { createLog } from "../../src/server/log.ts";
import { EventStreams } from "../../src/server/http/sse.ts";
import { boot, readEvents, textOf } from "../support/api.ts";
import { until, World } from "../support/world.ts";

const silent = { info() {}, warn() {}, error() {} };

Deno.test("a silent stream sends heartbeats, and a client that leaves releases its source", async () => {
  const streams = new EventStreams(silent, 0, 1);
  let wasReleased = false;
  const source: AsyncIterator<string> = {
    next: () => new Promise(() => {}),
    return: () => Promise.resolve({ done: wasReleased = true, value: undefined }),
  };
  const reader = streams.respond(source, String).body!.getReader();
  for (let i = 0; i < 2; i++) assert.equal(new TextDecoder().decode((await reader.read()).value), ": heartbeat\n\n");
  await reader.cancel();
  streams.stop();
  assert.ok(wasReleased);
});

Deno.test("nothing is taken from the source until the client reads", async () => {
  const streams = new EventStreams(silent, 0);
  let taken = 0;
  const reader = streams.respond({ next: () => Promise.resolve({ value: ++taken }) }, String).body!.getReader();
  await reader.read();
  await sleep(20);
  streams.stop();
  assert.equal(taken, 1);
});

Deno.test("a client that stops reading does not stall its run, and later gets every event", async () => {
  const chunks = Array.from({ length: 40 }, (_, i) => `${i}`.padEnd(200_000, "x") + "\n");
  await using t = await boot(() => ({ chunks, gapMs: 1 }));
  const unread = await t.acme.fetch("POST", "/v1/orchestrate", { message: "go" });
  await until(async () => (await t.acme.get("/v1/requests")).body.requests[0].state === "completed");
  assert.ok(textOf(await Array.fromAsync(readEvents(unread))) === chunks.join(""));
});

Deno.test("a logged value cannot forge a line, move the cursor or reveal a key", async () => {
  await using world = new World();
  const lines: string[] = [];
  createLog(await world.config(), (line) => lines.push(line))
    .warn("odd", { plain: 7, absent: undefined, text: `a\n[00:00:00] \x1b[2J\x9b ${world.env.OPENAI_API_KEY}` });
  assert.match(lines[0], /^\[\d\d:\d\d:\d\d\] \[warn\] odd plain=7 text="[ -~]+\[redacted\]"$/);
});

Deno.test("a tenant's followers that take nothing hold a bounded number of bytes, and other tenants' go on", async () => {
  const streams = new EventStreams(silent, 0);
  const large = { next: () => Promise.resolve({ value: "x".repeat(17 * 1024 * 1024) }) };
  const readers = [1, 1, 1, 2].map((tenant) => streams.follow(tenant, { ...large }, String).body!.getReader());
  const ended = [];
  for (const reader of readers) ended.push((await reader.read()).done);
  assert.deepEqual(ended, [false, false, true, false]);
  await readers[0].cancel();
  assert.equal((await streams.follow(1, { ...large }, String).body!.getReader().read()).done, false);
  streams.stop();
});
