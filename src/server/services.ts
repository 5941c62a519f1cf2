import type { Erasures } from "./erasure/erasures.ts";
import type { Host } from "../runs/host.ts";
import type { Runs } from "../runs/runs.ts";
import type { Tenants } from "../store/tenants/tenants.ts";
import type { ServeConsole } from "./console/files.ts";
import type { Bodies } from "./http/bodies/bodies.ts";
import type { EventStreams } from "./http/sse.ts";
import type { Readiness } from "./readiness.ts";

/** Everything that a route can reach. */
export interface Services extends Host {
  runs: Runs;
  tenants: Tenants;
  streams: EventStreams;
  bodies: Bodies;
  erasures: Erasures;
  readiness: Readiness;
  /** Absent where the console is turned off. */
  serveConsole?: ServeConsole;
  /** Aborts when the server begins to shut down. */
  stopping: AbortSignal;
}
