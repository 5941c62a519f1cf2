// Several servers on one PostgreSQL database.
import assert from "node:assert/strict";
import { type Client, type Event, named, readEvents, serveInProcess } from "./api.ts";
import { scratchPostgres } from "./database.ts";
import type { Script } from "./model.ts";
import { World } from "./world.ts";

/** A world whose servers share a new database. */
export async function clusterWorld(script?: Script) {
  const world = new World(script);
  world.env.ARBITER_DATABASE_URL = await scratchPostgres(world);
  return world;
}

/** Two servers in this process, and one tenant as a client of each, `a` and `b`. Use with `await using`. */
export async function bootPair(script?: Script, env?: Record<string, string>) {
  const world = await clusterWorld(script);
  const servers = await Promise.all([serveInProcess(world, env), serveInProcess(world, env)]);
  const a = await servers[0].tenant();
  return { world, servers, a, b: servers[1].as(a.token), [Symbol.asyncDispose]: () => world[Symbol.asyncDispose]() };
}

/** A model that says "first", and then "second" once `release` is called. To a message with "quick" it answers at once. */
export function heldModel() {
  const { promise, resolve: release } = Promise.withResolvers<void>();
  const line = (content: string, done = false) =>
    new TextEncoder().encode(
      `${JSON.stringify({ message: { content }, done, ...(done && { done_reason: "stop" }) })}\n`,
    );
  async function* reply() {
    yield line("first\n");
    await promise;
    yield line("second", true);
  }
  const script: Script = ({ last }) => last.includes("quick") ? "pong" : new Response(ReadableStream.from(reply()));
  return { script, release };
}

/** Follows a run up to its first text. `rest()` reads on to the end. */
export async function follow(client: Client, id: string) {
  const stream = readEvents(await client.fetch("GET", `/v1/requests/${id}/events`));
  const seen: Event[] = [];
  while (seen.at(-1)?.event !== "text") seen.push((await stream.next()).value ?? assert.fail("the stream ended"));
  return { seen, rest: () => Array.fromAsync(stream), leave: () => stream.return() };
}

export const replay = (client: Client, id: string) => client.events(`/v1/requests/${id}/events`);
export const stateOf = async (client: Client, id: string) =>
  (await client.get(`/v1/requests/${id}`)).body.request.state;

/** Checks that a log has every number once and ends with its only `done`, which is returned. */
export function wholeLog(events: Event[]) {
  assert.deepEqual(events.map(({ seq }) => seq), events.map((_, i) => i + 1));
  assert.deepEqual(named(events, "done"), [events.at(-1)]);
  return events.at(-1)!;
}
