// Runs turns inside the test's process, with the local writs.
import assert from "node:assert/strict";
import type { TurnEvent } from "../../src/agent/events.ts";
import { History } from "../../src/agent/history.ts";
import { runTurn, type TurnOptions } from "../../src/agent/turn.ts";
import { MemoryPad } from "../../src/store/memory/scratchpads.ts";
import type { Action, Person } from "../../src/agent/person.ts";
import { LocalHost } from "../../src/local/host.ts";
import type { Call, Reply, Script } from "./model.ts";
import type { World } from "./world.ts";

export interface Setup extends Partial<Omit<TurnOptions, "agent">> {
  agent?: string;
  env?: Record<string, string>;
  /** Is shown each action, and throws to refuse it. */
  approve?: (action: Action) => unknown;
  person?: Partial<Person>;
}

/** Holds of every turn, so every test checks it: streams nest, and events lie inside their streams. */
function assertOrdered(events: TurnEvent[]) {
  const open = new Map<number, number>();
  let next = 0;
  events.forEach((event, i) => {
    if (event.type === "error") return;
    if (event.type === "stream_start") {
      assert.equal(event.stream_id, next++);
      assert.ok(event.depth === 0 || [...open.values()].includes(event.depth - 1), "a child starts inside a parent");
      open.set(event.stream_id, event.depth);
    }
    assert.ok(open.has(event.stream_id), `${event.type} lies inside its stream`);
    if (event.type === "tool_call" && event.depth === 0) assert.equal(open.size, 1, "children end before the call");
    if (event.type === "sub_agent_response") {
      assert.deepEqual(events[i + 1], { type: "stream_end", agent: event.agent, stream_id: event.stream_id, ok: true });
    }
    if (event.type === "stream_end") open.delete(event.stream_id);
  });
  assert.equal(open.size, 0);
}

export async function turn(world: World, { agent = "index", env, approve = () => {}, person, ...options }: Setup = {}) {
  const host = await LocalHost.open(await world.config(env));
  world.defer(() => host.close());
  const events: TurnEvent[] = [];
  const history = options.history ?? new History();
  const result = await runTurn({
    runtime: host.runtime({
      policy: ({ action, needsApproval }) => action || needsApproval ? "ask" : "run",
      person: { approve: async ({ action }) => (await approve(action!), { approved: true }), ...person },
      sharedPad: new MemoryPad(),
    }),
    agent: host.agents.get(agent),
    message: "go",
    signal: new AbortController().signal,
    ...options,
    history,
    emit(event) {
      events.push(event);
      options.emit?.(event);
    },
  });
  assertOrdered(events);
  const of = <T extends TurnEvent["type"]>(type: T) =>
    events.filter((event): event is Extract<TurnEvent, { type: T }> => event.type === type);
  // What a reader of the first stream is left with, once retries have withdrawn their text.
  let text = "";
  for (const event of events) {
    if (event.type === "text" && !event.stream_id) text += event.delta;
    if (event.type === "retry" && !event.stream_id) text = text.slice(0, text.length - event.discard_chars);
  }
  return { ...result, events, of, text, history };
}

/** A list of replies for each model, the last of which repeats. */
export function byModel(lists: Record<string, (Reply | string)[]>): Script {
  const counts = new Map<string, number>();
  return ({ model }) => {
    const n = counts.get(model) ?? 0;
    counts.set(model, n + 1);
    return lists[model][n] ?? lists[model].at(-1)!;
  };
}

/** A model that says the user's message back, so that its writs run, and then ends the turn. */
export const obedient = ({ last }: Call) => last.startsWith("[TOOL RESULTS]") ? "done" : last;

/** The results that a world with the `obedient` model returns for these writs. */
export async function resultsOf(world: World, writs: string, setup: Setup = {}) {
  const { failure } = await turn(world, { ...setup, message: writs });
  assert.equal(failure, undefined);
  return world.model.calls.at(-1)!.last;
}

/** A refusal that is retried with no wait. */
export const outage = (status = 503): Reply => ({ status, text: "try later", headers: { "retry-after": "0" } });

export const PNG = Uint8Array.fromHex("89504e470d0a1a0a0000000d49484452");

/** A zombie counts as gone, since a container may have nobody to reap it. */
export function isRunning(pid: number) {
  const { stdout } = new Deno.Command("ps", { args: ["-o", "stat=", "-p", String(pid)] }).outputSync();
  return /^\s*[^Z\s]/.test(new TextDecoder().decode(stdout));
}
