import { ModelError, type ModelErrorCode } from "../models/errors.ts";
import { type Failure, TurnError } from "./errors.ts";
import type { Totals } from "./events.ts";

/** Raise this when a turn's steps change in order or in shape: the stored ones of a run then cannot be replayed. */
export const STEPS_VERSION = 1;

/** `lookup`: a quick read that could differ a second time. `person`: a wait for an answer. */
export type StepKind = "model" | "writ" | "lookup" | "person";

export interface Step<T> {
  /** The same whenever the turn is replayed, however its streams interleave. */
  key: string;
  kind: StepKind;
  /** For work that must not run twice: its outcome if it had begun and not ended. */
  ifInterrupted?: T;
}

/** What a run's log holds from its earlier attempts. */
export interface Progress {
  totals: Totals;
  /** One more than the highest `stream_id`. */
  streams: number;
  /** For each `stream_id`, the length of its text less what retries withdrew. */
  textLengths: ReadonlyMap<number, number>;
}

/**
 * Makes a turn durable: it resumes by running again from the top, and taking stored outcomes in place of the work.
 * Outcomes are JSON. A store that cannot go on aborts the turn's signal.
 */
export interface Steps {
  /** Does `work` once for a key. Nothing is stored if it throws. */
  run<T>(step: Step<T>, work: () => Promise<T>): Promise<T>;
  /** The same for work that only emits events. Its outcome and those events are stored together or not at all. */
  once<T>(key: string, work: () => T): T;
  readonly progress?: Progress;
}

/** For a turn that is not durable. */
export const NO_STEPS: Steps = { run: (_, work) => work(), once: (_, work) => work() };

/** A failure is an outcome too, or a replay could take another way than the run did. */
export type Outcome<T> = { value: T } | { failure: Failure; isModelError: boolean };

export function valueOf<T>(outcome: Outcome<T>): T {
  if (!("failure" in outcome)) return outcome.value;
  const { code, message } = outcome.failure;
  throw outcome.isModelError ? new ModelError(code as ModelErrorCode, message) : new TurnError(code, message);
}
