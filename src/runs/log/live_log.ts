import type { RunEvent } from "../../agent/events.ts";
import type { LoggedEvent } from "../../store/runs/events.ts";
import type { RunAttempt } from "../../store/runs/orphans.ts";
import type { TenantStore } from "../../store/tenant_store.ts";
import type { Ending } from "./ending.ts";
import type { RunState } from "./run_state.ts";

/** A change that is stored together with a run's events. It must be safe to repeat. */
export type Write = (store: TenantStore) => Promise<unknown>;

/** How an attempt leaves its run: ended, or released for any server to resume. */
export type Exit = { ending: Ending } | { awaitedApprovals: number };

/** What one transaction stores of a run: all of it or none. */
export class Batch {
  readonly events: RunEvent[] = [];
  readonly steps: string[] = [];
  readonly writes: Write[] = [];
  exit?: Exit;
  /** Set if the run waits for this batch, which must then reach the disk. */
  stored?: PromiseWithResolvers<void>;
}

/**
 * The end of the log of a run on this server. Followers get an event only once it is stored, so any number that a
 * client has seen can be resumed from. Only the latest batch stays in memory: a slow follower reads the database.
 */
export class LiveLog {
  /** The events that ended the run, once they are published. */
  closing?: RunEvent[];
  /** Nothing more will be published. */
  isClosed = false;
  /** This server has lost its right to the run, and writes no more to it. */
  isDropped = false;
  #pending?: Batch;
  #waiting: (() => void)[] = [];

  /** `position` is that of the next batch of steps. `onPending` is called when there is something new to write. */
  constructor(
    readonly run: RunAttempt,
    readonly state: RunState,
    public latest: LoggedEvent[],
    public position: number,
    private onPending: (live: LiveLog) => void,
  ) {}

  get lastSeq(): number {
    return this.latest.at(-1)!.seq;
  }

  get #batch(): Batch {
    if (!this.#pending) this.onPending(this);
    return this.#pending ??= new Batch();
  }

  /** A piece of text that follows one of the same kind and stream is merged into it. */
  add(event: RunEvent): void {
    const { events } = this.#batch;
    const last = events.at(-1);
    this.state.add(event);
    if ("delta" in event && last?.type === event.type && last.stream_id === event.stream_id) last.delta += event.delta;
    else events.push(event);
  }

  addStep(step: string): void {
    this.#batch.steps.push(step);
  }

  addWrite(write: Write): void {
    this.#batch.writes.push(write);
  }

  /** Resolves when all that has been added is on disk, or never will be. */
  stored(): Promise<void> {
    return (this.#batch.stored ??= Promise.withResolvers()).promise;
  }

  /** Nothing may be added after this. */
  exit(exit: Exit): void {
    this.#batch.exit = exit;
  }

  /** For the writer. */
  take(): Batch {
    const batch = this.#batch;
    this.#pending = undefined;
    return batch;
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
