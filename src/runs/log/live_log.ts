import type { RunEvent } from "../../agent/events.ts";
import type { RunKey } from "../../store/runs/requests.ts";
import type { LoggedEvent } from "../../store/runs/events.ts";
import type { Ending } from "./ending.ts";
import type { Slot } from "../admission/limits.ts";

/**
 * The end of the log of a run on this server. Followers get an event only once it is stored, so any number that a
 * client has seen can be resumed from. Only the latest batch stays in memory: a slow follower reads the database.
 */
export class LiveLog {
  /** Events that wait for the next write. */
  pending: RunEvent[] = [];
  ending?: Ending;
  /** Nothing more will be published. */
  isClosed = false;
  /** This server has lost its right to the run, and writes no more to it. */
  isDropped = false;
  #waiting: (() => void)[] = [];

  constructor(readonly run: RunKey, readonly slot: Slot, public latest: LoggedEvent[]) {}

  get lastSeq(): number {
    return this.latest.at(-1)!.seq;
  }

  /** Text that follows text of the same stream is merged into it. */
  add(event: RunEvent): void {
    const last = this.pending.at(-1);
    if (event.type === "text" && last?.type === "text" && last.stream_id === event.stream_id) last.delta += event.delta;
    else this.pending.push(event);
  }

  publish(events: LoggedEvent[], isLast: boolean): void {
    if (events.length) this.latest = events;
    this.isClosed ||= isLast;
    for (const wake of this.#waiting.splice(0)) wake();
  }

  /** Resolves at the next `publish`. */
  changed(): Promise<void> {
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  async closed(): Promise<void> {
    while (!this.isClosed) await this.changed();
  }
}
