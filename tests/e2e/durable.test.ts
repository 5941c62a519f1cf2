// Durable runs on real servers that are killed or frozen.
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { parentOf } from "../../src/base/paths.ts";
import { fromUtf8 } from "../../src/base/text.ts";
import { type Client, type Event, named, readEvents, serveBuilt } from "../support/api.ts";
import { clusterWorld, replay, wholeLog } from "../support/cluster.ts";
import { postgresTest, scratchPostgres } from "../support/database.ts";
import { shownText, STUCK } from "../support/durable.ts";
import type { Script } from "../support/model.ts";
import { succeeds, testNeeding } from "../support/needs.ts";
import { ARBITER, until, World } from "../support/world.ts";

const SEED = 15;
const ENV = { ARBITER_DURABLE_RUNS: "1", ARBITER_LEASE_SECONDS: "3" };

/** Adds a todo, asks a helper, and answers. Each prompt of each run is different. */
const job: Script = ({ model, messages }) => {
  const name = /job-\d+/.exec(messages[0].text)![0];
  const rounds = [`Noting.\n/todo add ${name}\n`, "/agent helper look\n", `${name} is done`];
  return { text: model === "helper" ? `I looked at ${name}` : rounds[messages.length >> 1], gapMs: 2 };
};

async function killUnderLoad(world: World) {
  world.agent("helper");
  const posts: { path: string; message: string; seen: Event[] }[] = [];
  const send = (acme: Client, { path, message }: typeof posts[0]) =>
    acme.fetch("POST", path, { message }, { "idempotency-key": message });
  async function work(acme: Client, step: () => void) {
    while (true) {
      const path = `/v1/conversations/${(await acme.post("/v1/conversations")).body.id}/messages`;
      const post = { path, message: `job-${posts.length}`, seen: [] as Event[] };
      posts.push(post);
      for await (const event of readEvents(await send(acme, post))) {
        post.seen.push(event);
        step();
      }
    }
  }

  let token: string | undefined;
  // The moment is a count of events, so that it does not depend on the machine's speed.
  for (let left of await fc.sample(fc.noBias(fc.integer({ min: 10, max: 250 })), { seed: SEED, numRuns: 4 })) {
    const server = await serveBuilt(world, ENV);
    token ??= (await server.tenant()).token;
    await Promise.allSettled(
      Array.from({ length: 8 }, () => work(server.as(token), () => --left || server.process.kill())),
    );
    assert.ok(left <= 0, "the load must last until the kill");
    await server.process.exited;
  }

  const acme = (await serveBuilt(world, { ...ENV, ARBITER_LEASE_SECONDS: "30" })).as(token);
  const logs = await Promise.all(posts.map(async (post) => Array.fromAsync(readEvents(await send(acme, post)))));
  const todos = (await acme.get("/v1/todos?limit=500")).body.todos.map(({ subject }: Event) => subject);
  for (const [i, { path, message, seen }] of posts.entries()) {
    const events = logs[i];
    const reply = `${message} is done`;
    assert.deepEqual(events.slice(0, seen.length), seen);
    assert.deepEqual([wholeLog(events).content, shownText(events)], [reply, `Noting.\n${reply}`]);
    assert.deepEqual((await acme.get(path)).body.messages.map(({ content }: Event) => content), [message, reply]);
    const [todo, ...others] = named(events, "tool_call");
    const added = todos.filter((subject: string) => subject === message).length;
    assert.ok(others.length === 1 && (added === 1 || added === 0 && /interrupted/.test(todo.result)), message);
    // Each seam can cost the one call that was open.
    const calls = world.model.calls.filter(({ messages }) => new RegExp(`${message}\\b`).test(messages[0].text));
    assert.ok(calls.length <= 4 + named(events, "resumed").length, `${message} made ${calls.length} calls`);
  }
  assert.ok(logs.filter((events) => named(events, "resumed").length).length > 8);
}

Deno.test("killed at random moments under load, a server finishes every durable run, with no effect twice", async () => {
  await using world = new World(job);
  await killUnderLoad(world);
});

postgresTest("so do servers on PostgreSQL", async () => {
  await using world = await clusterWorld(job);
  await killUnderLoad(world);
});

postgresTest("a server that was frozen past its lease takes no further step", async () => {
  const { promise: late, resolve: answerLate } = Promise.withResolvers<string>();
  await using world = await clusterWorld(({ n }) => n === 0 ? late : "finished");
  const frozen = await serveBuilt(world, ENV);
  const acme = await frozen.tenant();
  const run = await acme.begin({ upTo: "agent_start" });
  await until(() => world.model.calls.length);
  Deno.kill(frozen.process.pid, "SIGSTOP");
  const other = (await serveBuilt(world, { ARBITER_LEASE_SECONDS: "30" })).as(acme.token);
  const events = await replay(other, run.id);
  answerLate("/todo add from the frozen server\n");
  Deno.kill(frozen.process.pid, "SIGCONT");
  assert.deepEqual([...run.seen, ...await run.rest()], events);
  assert.deepEqual([wholeLog(events).content, await replay(other, run.id)], ["finished", events]);
  assert.deepEqual([(await other.get("/v1/todos")).body.todos, world.model.calls.length], [[], 2]);
});

const curlTest = testNeeding("curl and jq", succeeds("curl", "--version") && succeeds("jq", "--version"));

curlTest("the walk-through in durable-runs.md works as typed", async () => {
  let poems = 0;
  await using world = new World(({ model, messages, last }) => {
    if (last.includes("in French")) return "Voilà.";
    if (last.includes("long story")) return { chunks: Array(40).fill("Once upon a time.\n"), gapMs: 100 };
    if (last.includes("poem")) return poems++ ? "The sea, the sea." : STUCK;
    return model === "index" && messages.length === 1 ? "/write plan.md\nRest.\n/endwrite\n" : "I wrote it.";
  });
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const { port } = listener.addr;
  listener.close();
  const page = Deno.readTextFileSync(new URL("../../docs/concepts/durable-runs.md", import.meta.url));
  const typed = [...page.matchAll(/^```sh\n([^]*?)^```/gm)].map(([, block]) => block).join("")
    .replaceAll("--api", `--api --port ${port}`).replace(":8080", `:${port}`);
  const { success, stdout, stderr } = await new Deno.Command("bash", {
    args: ["-e", "-c", `trap 'kill $SERVER 2>/dev/null || :' EXIT\n${typed}wait $SERVER`],
    cwd: world.cwd,
    env: { ...world.env, PATH: `${parentOf(ARBITER)}:${world.env.PATH}` },
    clearEnv: true,
    signal: AbortSignal.timeout(120_000),
  }).output();
  assert.ok(success, fromUtf8(stderr));
  const shown = fromUtf8(stdout);
  assert.match(shown, /event: resumed\ndata: {"attempt":2[^]*event: retry[^]*"ok":true,"content":"The sea, the sea."/);
  assert.match(shown, /"tool": "write"[^]*event: approval_resolved[^]*event: file[^]*"content":"I wrote it."/);
  assert.match(shown, /event: steered[^]*"ok":true,"content":"Voilà."/);
});

postgresTest("a run that waits for an approval, with a message to read, goes on after --migrate-to", async () => {
  await using world = new World(({ n }) => n ? "done" : "/write a.txt\nx\n/endwrite\n");
  const old = await serveBuilt(world);
  const acme = await old.tenant();
  const { id, seen } = await acme.begin({
    body: { agent_def: { id: "a", approve: ["/write"] } },
    upTo: "approval_required",
  });
  await acme.post(`/v1/requests/${id}/steer`, { message: "be brief" });
  await old.process.kill("SIGTERM");
  const ARBITER_DATABASE_URL = await scratchPostgres(world);
  assert.equal((await world.run(["--migrate-to", ARBITER_DATABASE_URL])).code, 0);
  const moved = (await serveBuilt(world, { ARBITER_DATABASE_URL })).as(acme.token);
  assert.equal((await moved.post(`/v1/approvals/${seen.at(-1)!.approval_id}`, { approved: true })).status, 200);
  const events = await replay(moved, id);
  assert.deepEqual([wholeLog(events).content, named(events, "file").length], ["done", 1]);
  assert.deepEqual([named(events, "steered").length, world.model.calls.length], [1, 2]);
});
