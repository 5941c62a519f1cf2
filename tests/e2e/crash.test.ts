import assert from "node:assert/strict";
import * as fc from "fast-check";
import { type Client, type Event, named, readEvents, serveBuilt } from "../support/api.ts";
import { World } from "../support/world.ts";

const SEED = 20;

Deno.test("killed at random moments under load, the server loses nothing acknowledged and runs nothing twice", async () => {
  await using world = new World(({ last }) => ({ text: `the answer to ${last.split("\n").at(-1)}`, gapMs: 2 }));
  const artifacts = new Map<number, string>();
  const agents: string[] = [];
  const posts: { path: string; message: string; seen: Event[] }[] = [];
  let token: string | undefined;
  let serial = 0;

  /** Writes until the server dies. `step` is called on each acknowledgement. */
  async function work(acme: Client, step: () => void) {
    const conversation = `/v1/conversations/${(await acme.post("/v1/conversations")).body.id}`;
    while (true) {
      const name = `item-${serial++}`;
      artifacts.set(
        (await acme.post(`${conversation}/artifacts`, { path: name, content: name })).body.artifact.id,
        name,
      );
      step();
      agents.push((await acme.post("/v1/agents", { id: name })).body.id);
      const post = { path: `${conversation}/messages`, message: name, seen: [] as Event[] };
      posts.push(post);
      for await (
        const event of readEvents(await acme.fetch("POST", post.path, { message: name }, { "idempotency-key": name }))
      ) {
        post.seen.push(event);
        step();
      }
    }
  }

  // The moment is a count of acknowledgements, so that it does not depend on the machine's speed.
  for (let left of await fc.sample(fc.noBias(fc.integer({ min: 5, max: 150 })), { seed: SEED, numRuns: 6 })) {
    const server = await serveBuilt(world);
    token ??= (await server.tenant()).token;
    await Promise.allSettled(
      Array.from({ length: 5 }, () => work(server.as(token), () => --left || server.process.kill())),
    );
    assert.ok(left <= 0, "the load must last until the kill");
    await server.process.exited;
  }

  const acme = (await serveBuilt(world)).as(token);
  for (const [id, content] of artifacts) assert.equal((await acme.get(`/v1/artifacts/${id}/raw`)).text, content);
  for (const id of agents) assert.equal((await acme.get(`/v1/agents/${id}`)).status, 200);
  let interrupted = 0;
  for (const { path, message, seen } of posts) {
    const events = await acme.events(path, { message }, { "idempotency-key": message });
    assert.deepEqual(events.slice(0, seen.length), seen);
    assert.deepEqual(events.map(({ seq }) => seq), events.map((_, i) => i + 1));
    const [done, ...others] = named(events, "done");
    assert.deepEqual(others, []);
    if (done.error_code === "interrupted") interrupted++;
    const stored = (await acme.get(path)).body.messages.filter(({ request_id }: Event) =>
      request_id === done.request_id
    );
    assert.deepEqual(
      stored.map(({ content }: Event) => content),
      done.ok ? [message, `the answer to ${message}`] : [message],
    );
    assert.ok(world.model.calls.filter(({ last }) => last.endsWith(message)).length <= 1, `${message} ran twice`);
  }
  assert.ok(interrupted > 0 && interrupted < posts.length, `${interrupted} of ${posts.length} were interrupted`);
});
