import { sleep, within } from "../../base/async.ts";
import { Listeners } from "../../store/sql/listeners.ts";
import type { RunKey } from "../../store/runs/requests.ts";
import { type LoggedEvent, RunEvents, RUNS_TOPIC } from "../../store/runs/events.ts";
import { type Database, DatabaseUnavailable } from "../../store/sql/sql.ts";
import { onLeave } from "./leaving.ts";
import type { LiveLog } from "./live_log.ts";

/** The most that a lost notification can delay a follower. */
const POLL_MS = 1000;
/** A server that has the database to itself loses none, and polls only to get over a failed read. */
const SOLE_POLL_MS = 10_000;
/** Every waiting follower listens to this, which is no request's id. */
const STOP = "stop";

interface Follower {
  run: RunKey;
  /** The number of the last event that it has. */
  since: number;
  /** The run's `done` is known to come after `since`. A client may name any number. */
  isBeforeEnd?: boolean;
  hasLeft: boolean;
  /** Kept past the end of the attempt, so that its last events come from memory. */
  live?: LiveLog;
  /** Ends its wait for the database. */
  wake?(): void;
}

/** A follower outlasts an outage of the database. */
function nothingWhileAway(error: unknown): LoggedEvent[] {
  if (error instanceof DatabaseUnavailable) return [];
  throw error;
}

/** Reads runs' logs as they grow, on whichever server they run. A follower pulls, so a slow one costs no memory. */
export class Followers {
  #waiting = new Listeners();
  #isStopping = false;

  constructor(private db: Database, private liveLog: (requestId: string) => LiveLog | undefined) {
    db.listen(RUNS_TOPIC, (requestIds) => requestIds.split(",").forEach((id) => this.wake(id)));
  }

  /** Has a run's followers look again. */
  wake(requestId: string): void {
    this.#waiting.tell(requestId, "");
  }

  /** Resolves when a run may have moved on: at its end if it is on this server, else at any news of it. */
  async waitFor(requestId: string): Promise<void> {
    const live = this.liveLog(requestId);
    if (live && !live.isClosed) return live.closed();
    const { promise, resolve } = Promise.withResolvers<unknown>();
    await within(POLL_MS, promise).finally(this.#waiting.add(requestId, resolve));
  }

  /** The run's events above `since`, in batches, ending with its `done`. */
  follow(run: RunKey, since: number): AsyncGenerator<LoggedEvent[], void> {
    const follower: Follower = { run, since, hasLeft: false, live: this.liveLog(run.request_id) };
    return onLeave(this.#follow(follower), () => {
      follower.hasLeft = true;
      follower.wake?.();
    });
  }

  async *#follow(follower: Follower): AsyncGenerator<LoggedEvent[], void> {
    while (!follower.hasLeft) {
      const live = this.#liveFor(follower);
      const events = await (live ? this.#nextLive(follower, live) : this.#nextStored(follower));
      if (!events) return;
      if (!events.length) continue;
      yield events;
      const last = events.at(-1)!;
      if (last.type === "done") return;
      follower.since = last.seq;
      follower.isBeforeEnd = true;
    }
  }

  /** The log of an attempt on this server that has more to give. A durable run may leave and come back. */
  #liveFor(follower: Follower): LiveLog | undefined {
    const hasMore = (live?: LiveLog): boolean =>
      live !== undefined && (!live.isClosed || follower.since < live.lastSeq);
    follower.live = [follower.live, this.liveLog(follower.run.request_id)].find(hasMore);
    return follower.live;
  }

  /** The next events of a run on this server; or none, after a wait. */
  async #nextLive({ run, since }: Follower, live: LiveLog): Promise<LoggedEvent[]> {
    const { latest, lastSeq } = live;
    if (since >= lastSeq) return live.changed().then(() => []);
    if (since >= latest[0].seq - 1) return since < latest[0].seq ? latest : latest.filter(({ seq }) => seq > since);
    const events = await new RunEvents(this.db).read(run.id, since).catch(nothingWhileAway);
    if (!events.length) await sleep(POLL_MS);
    return events;
  }

  /** The next events in the database; or none, after a wait; or `undefined` if none will follow. */
  async #nextStored(follower: Follower): Promise<LoggedEvent[] | undefined> {
    // Listening starts before the read, so that news between the two is not missed.
    const { promise: news, resolve: wake } = Promise.withResolvers<void>();
    const listeners = [follower.run.request_id, STOP].map((topic) => this.#waiting.add(topic, () => wake()));
    follower.wake = wake;
    try {
      const events = await this.#readStored(follower).catch(nothingWhileAway);
      if (events?.length !== 0) return events;
      if (this.#isStopping) return undefined;
      await within(this.db.isShared ? POLL_MS : SOLE_POLL_MS, news);
      return [];
    } finally {
      for (const stopListening of listeners) stopListening();
    }
  }

  async #readStored(follower: Follower): Promise<LoggedEvent[] | undefined> {
    const { run, since, isBeforeEnd } = follower;
    const log = new RunEvents(this.db);
    const events = await log.read(run.id, since);
    if (events.length || isBeforeEnd) return events;
    const last = await log.last(run.id);
    if (!last) return [];
    follower.isBeforeEnd = last.type === "done" ? last.seq > since : last.seq >= since;
    if (follower.isBeforeEnd || last.type !== "done") return [];
    // A client that resumes from `done` itself has it already; one that is past the end never saw it.
    return last.seq === since ? undefined : [last];
  }

  /** Ends the following of runs that this server does not hold; their clients resume elsewhere. */
  stop(): void {
    this.#isStopping = true;
    this.wake(STOP);
  }
}
