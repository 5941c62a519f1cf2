import { createParser } from "eventsource-parser";
import type { RunEvent } from "../../agent/events.ts";
import { sleep, within } from "../../base/async.ts";
import { type Api, ApiError } from "./client.ts";

/** Three of the server's heartbeats. */
const SILENCE_MS = 50_000;
const MAX_WAIT_MS = 4000;
const POST_TRIES = 5;

type Numbered = RunEvent & { seq: number };

/** The events of a response, in batches. It ends when the connection does, breaks or goes silent. */
async function* batchesOf(response: Response): AsyncGenerator<Numbered[], void> {
  const batch: Numbered[] = [];
  const parser = createParser({
    onEvent: ({ id, event, data }) => batch.push({ ...JSON.parse(data), type: event, seq: Number(id) }),
  });
  const reader = response.body!.pipeThrough(new TextDecoderStream()).getReader();
  try {
    while (true) {
      const text = (await within(SILENCE_MS, reader.read()).catch(() => undefined))?.value;
      if (text === undefined) return;
      parser.feed(text);
      if (batch.length) yield batch.splice(0);
    }
  } finally {
    reader.cancel().catch(() => {});
  }
}

const waitBefore = (tries: number): number => Math.min(MAX_WAIT_MS, 250 * 2 ** tries);

export interface Follower {
  onEvents(events: RunEvent[]): void;
  /** Called with the reason when the connection is lost, and with nothing when it is there. */
  onConnection(trouble?: string): void;
}

/** Reads a run's events up to its `done`, each once, however often the connection drops. */
export async function followRun(api: Api, id: string, follower: Follower, signal: AbortSignal): Promise<void> {
  const path = `requests/${encodeURIComponent(id)}/events`;
  for (let since = 0, tries = 0;; tries++) {
    let waitMs = 0;
    try {
      const response = await api.fetch("GET", `${path}?since_seq=${since}`, undefined, { signal });
      follower.onConnection();
      for await (const events of batchesOf(response)) {
        [since, tries] = [events.at(-1)!.seq, 0];
        follower.onEvents(events);
        if (events.at(-1)!.type === "done") return;
      }
      follower.onConnection("The connection was lost.");
    } catch (error) {
      if (!(error instanceof ApiError && error.isPassing)) throw error;
      waitMs = error.retryAfterSeconds * 1000;
      follower.onConnection(error.message);
    }
    await sleep(waitMs || waitBefore(tries), signal);
  }
}

/** Posts to a conversation and returns the run's id. With its `key`, a post that is repeated runs once. */
export async function postMessage(api: Api, conversation: number, message: string, key: string): Promise<string> {
  const init = { headers: { "Idempotency-Key": key } };
  for (let tries = 0;; tries++) {
    try {
      const response = await api.fetch("POST", `conversations/${conversation}/messages`, { message }, init);
      for await (const [first] of batchesOf(response)) if (first.type === "request_received") return first.request_id;
      throw new ApiError(0, "The connection was lost.");
    } catch (error) {
      if (!(error instanceof ApiError) || error.status !== 0 || tries + 1 === POST_TRIES) throw error;
    }
    await sleep(waitBefore(tries));
  }
}
