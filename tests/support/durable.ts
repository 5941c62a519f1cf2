// What the tests of durable runs share.
import { type Client, type Event, serveInProcess } from "./api.ts";
import type { Script } from "./model.ts";
import { until, World } from "./world.ts";

export const STUCK = { text: "half a reply\n", ending: "hang" } as const;

/** A stream's text as a follower is left with it, once retries have withdrawn their parts. */
export function shownText(events: Event[], streamId = 0) {
  let text = "";
  for (const { event, stream_id, delta, discard_chars } of events) {
    if (stream_id !== streamId) continue;
    if (event === "text") text += delta;
    if (event === "retry") text = text.slice(0, text.length - discard_chars);
  }
  return text;
}

export const openApprovals = async (client: Client) => (await client.get("/v1/approvals")).body.approvals;

/** A server in this process and its tenant `acme`, both of which `restart` replaces. Use with `await using`. */
export async function restartable(script: Script, env: Record<string, string> = {}) {
  const world = new World(script);
  const server = await serveInProcess(world, env);
  const rig = {
    world,
    server,
    acme: await server.tenant() as Client,
    /** `meanwhile` runs while no server does. */
    async restart(meanwhile?: () => unknown) {
      await rig.server.stop();
      await meanwhile?.();
      rig.server = await serveInProcess(world, env);
      rig.acme = Object.assign(rig.server.as(rig.acme.token), { id: rig.acme.id });
    },
    idle: () => until(() => !rig.server.services.runs.count, "the runs to leave memory"),
    [Symbol.asyncDispose]: () => world[Symbol.asyncDispose](),
  };
  return rig;
}
