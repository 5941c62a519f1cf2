import { within } from "../base/async.ts";
import { Listeners } from "../store/listeners.ts";
import type { RunKey } from "../store/requests.ts";
import { type LoggedEvent, RunEvents } from "../store/run_events.ts";
import { type Database, DatabaseUnavailable } from "../store/sql.ts";
import type { LiveLog } from "./live_log.ts";
import { RUNS_TOPIC } from "./log_writer.ts";

/** The most that a lost notification can delay a follower. */
const POLL_MS = 1000;

/** Reads runs' logs as they grow, on whichever server they run. A follower pulls, so a slow one costs no memory. */
export class Followers {
  #waiting = new Listeners();
  #isStopping = false;

  constructor(private db: Database, private liveLog: (requestId: string) => LiveLog | undefined) {
    db.listen(RUNS_TOPIC, (requestIds) => requestIds.split(",").forEach((id) => this.#waiting.tell(id, "")));
  }

  /** Resolves when a run may have moved on: at its end if it is on this server, else at any news of it. */
  async waitFor(requestId: string): Promise<void> {
    const live = this.liveLog(requestId);
    if (live && !live.isClosed) return live.closed();
    const { promise, resolve } = Promise.withResolvers<unknown>();
    await within(POLL_MS, promise).finally(this.#waiting.add(requestId, resolve));
  }

  /** The run's events above `since`, in batches, ending with its `done`. */
  async *follow(run: RunKey, since: number, live = this.liveLog(run.request_id)): AsyncGenerator<LoggedEvent[], void> {
    while (live) {
      const { latest, lastSeq, isClosed } = live;
      if (since >= lastSeq) {
        if (isClosed) break;
        await live.changed();
        continue;
      }
      const events = since === latest[0].seq - 1 ? latest : await new RunEvents(this.db).read(run.id, since);
      // The ending of a run that could not be stored is in memory alone.
      yield events.length ? events : latest.filter(({ seq }) => seq > since);
      const last = events.at(-1) ?? latest.at(-1)!;
      if (last.type === "done") return;
      since = last.seq;
    }
    yield* this.#followStored(run, since);
  }

  async *#followStored(run: RunKey, since: number): AsyncGenerator<LoggedEvent[], void> {
    while (true) {
      // Listening starts before the read, so that news between the two is not missed.
      const { promise: news, resolve } = Promise.withResolvers<unknown>();
      const stopListening = this.#waiting.add(run.request_id, resolve);
      try {
        const events = await this.#readStored(run, since);
        if (events === "ended") return;
        if (events.length) {
          yield events;
          if (events.at(-1)!.type === "done") return;
          since = events.at(-1)!.seq;
        } else if (this.#isStopping) return;
        else await within(POLL_MS, news);
      } finally {
        stopListening();
      }
    }
  }

  /** Finds nothing while the database is away, so that a follower outlasts an outage. */
  async #readStored(run: RunKey, since: number): Promise<LoggedEvent[] | "ended"> {
    const log = new RunEvents(this.db);
    try {
      const events = await log.read(run.id, since);
      if (events.length) return events;
      const last = await log.last(run.id);
      if (last?.type !== "done" || last.seq > since) return [];
      // A client that resumes from `done` itself has it already; one that is past the end never saw it.
      return last.seq === since ? "ended" : [last];
    } catch (error) {
      if (error instanceof DatabaseUnavailable) return [];
      throw error;
    }
  }

  /** Ends the following of other servers' runs; their clients resume elsewhere. */
  stop(): void {
    this.#isStopping = true;
  }
}
