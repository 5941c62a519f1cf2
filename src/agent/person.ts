import type { Agent } from "./definition/agent.ts";
import type { AtDepth } from "./events.ts";

/** Something that an agent is about to do to the machine. `/edit` is a `write` too. */
export type Action =
  | { verb: "exec"; command: string }
  | {
    verb: "write";
    /** As the agent gave it, and as it is on disk with its links followed. */
    path: string;
    realPath: string;
    /** Absent for a new or binary file. */
    before?: string;
    after: string;
  };

/** An action that may go ahead. If a person was shown it, it must be done exactly as they saw it. */
export type AllowedAction = Action & { wasShown: boolean };

/** One call of a writ, uncut, before it runs. */
export interface Question extends AtDepth {
  tool: string;
  args: string;
  body?: string;
  /** The agent has the capability for this verb, and not only `Writ.alsoGrantedTo`. */
  hasCapability: boolean;
  /** The agent's `approve` lists this verb. */
  needsApproval: boolean;
  /** Made only where the runtime has a policy. */
  action?: Action;
}

/** Says whether a call runs or is asked about. To refuse it, throws a `UserError` whose message the agent is given. */
export type Policy = (question: Question, agent: Agent) => "run" | "ask";

export interface Answer {
  approved: boolean;
  /** For the agent to read, with a refusal. */
  reason?: string;
  /** An answer to another question settled this one, so it was never shown. */
  isImplied?: boolean;
}

/**
 * What a person can say to a running turn. The terminal answers from keys, the server from its database. `key` is the
 * step's, so it is the same when a resumed run asks again.
 */
export interface Person {
  approve(question: Question, signal: AbortSignal, key: string): Promise<Answer>;
  /** The messages that have come for the addressed agent. If there are none and `isLast` is set, the turn ends. */
  takeSteering?(isLast: boolean, key: string): Promise<string[]> | string[];
  /** Asked when the addressed agent has used up its rounds. A yes gives it as many again. */
  allowMoreRounds?(rounds: number, signal: AbortSignal): Promise<boolean>;
}
