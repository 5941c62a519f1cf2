import type { RunEvent } from "../../../agent/events.ts";

/** Exports runs as OpenTelemetry spans. Nothing here throws, or makes a run wait. */
export interface Traces {
  /**
   * Makes the observer of one run, or of one bare turn. `traceparent` is the caller's, if it sent one. `earlier` is
   * the log so far of a run that is resumed.
   */
  observe(traceparent?: string, earlier?: readonly RunEvent[]): (event: RunEvent) => void;
  /** Sends what is left, and gives up on a slow collector within two seconds. */
  close(): Promise<void>;
}
