import type { TurnEvent } from "../../agent/events.ts";
import type { RunAttempt } from "../../store/runs/orphans.ts";
import type { Write } from "./live_log.ts";
import type { RunState } from "./run_state.ts";

/**
 * Where the parts of a running turn put what is to be stored. What is put in one tick is stored together, and all of it
 * in order. Once the run has been taken from the turn, nothing more is kept, and `signal` is aborted.
 */
export interface Recorder {
  readonly run: RunAttempt;
  readonly signal: AbortSignal;
  /** What its events add up to, those of earlier attempts included. */
  readonly state: RunState;
  emit(event: TurnEvent): void;
  step(step: string): void;
  write(write: Write): void;
  /** Resolves when all of it is on disk, or never will be. */
  stored(): Promise<void>;
}
