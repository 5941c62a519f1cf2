import type { Writ } from "../agent/writ.ts";
import type { Config } from "../config/config.ts";
import type { Processes } from "../integrations/processes.ts";
import { fetchWrit } from "./fetch.ts";

/** Writs whose connections last until `close`: for the process locally, and for one run on the server. */
export interface OutsideSession {
  writs: Writ[];
  close(): Promise<void>;
}

/** The ways out to other services that every mode shares. */
export class Outside {
  /** Faults in the optional registries, which then count as empty. */
  readonly warnings: string[] = [];
  /** The exceptions to the address guard. */
  readonly allowed: readonly string[];

  private constructor(config: Config) {
    this.allowed = config.env.list("ARBITER_FETCH_ALLOW");
  }

  static load(config: Config, _processes: Processes): Promise<Outside> {
    return Promise.resolve(new Outside(config));
  }

  open(): OutsideSession {
    return { writs: [fetchWrit(this.allowed)], close: () => Promise.resolve() };
  }
}
