import { Steering } from "../../store/runs/steering.ts";
import type { Database } from "../../store/sql/sql.ts";
import type { DatabaseRetry } from "../database_retry.ts";
import type { Recorder } from "../log/recorder.ts";

/**
 * Where a run finds its steering messages. A server that has the database to itself sees each message on its way in,
 * so for the many runs that get none it reads nothing.
 */
export class Inbox {
  #mayHaveMessages: boolean;
  #isClosed = false;

  constructor(private db: Database, private recorder: Recorder, private withRetry: DatabaseRetry) {
    this.#mayHaveMessages = db.isShared || recorder.run.attempt > 1;
  }

  /** Call this before a message is stored. False if the run will read no more. */
  expectMessage(): boolean {
    this.#mayHaveMessages = true;
    return !this.#isClosed;
  }

  /** The messages that have no `steered` event yet. If there are none and `isLast` is set, no more are accepted. */
  take(isLast: boolean): Promise<string[]> | string[] {
    if (this.#mayHaveMessages) return this.withRetry(() => this.#read(isLast));
    this.#isClosed = isLast;
    return [];
  }

  async #read(isLast: boolean): Promise<string[]> {
    const { run, state } = this.recorder;
    const steering = new Steering(this.db, run.tenant_id);
    if (isLast && await steering.close(run, state.steered)) return [];
    return await steering.after(run, state.steered);
  }
}
