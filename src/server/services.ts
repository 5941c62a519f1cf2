import type { Host } from "../runs/host.ts";
import type { Runs } from "../runs/runs.ts";
import type { Tenants } from "../store/tenants/tenants.ts";
import type { EventStreams } from "./http/sse.ts";

/** Everything that a route can reach. */
export interface Services extends Host {
  runs: Runs;
  tenants: Tenants;
  streams: EventStreams;
  /** Aborts when the server begins to shut down. */
  stopping: AbortSignal;
}
