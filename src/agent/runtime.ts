import type { Models } from "../models/models.ts";
import type { Agent, Roster } from "./definition/agent.ts";
import type { Failure } from "./errors.ts";
import type { Person, Policy } from "./person.ts";
import type { AnyWrit } from "./writ.ts";

/** What a front end gives the turn loop: the models, agents and writs of its mode. */
export interface Runtime {
  models: Models;
  agents: Roster;
  /** The prompt, the native tools, `/help`, the parser and the capability check all derive from this list. */
  writs: readonly AnyWrit[];
  /** Without one, only the verbs in an agent's `approve` are asked about. */
  policy?: Policy;
  /** Without one, whatever needs a yes is refused. */
  person?: Person;
  /** Lines for an agent's prompt on where it works, and within which limits. */
  surroundings?(agent: Agent): string;
  /** Added to every agent's system prompt, such as the text of `AGENTS.md`. */
  instructions?: string;
  /** Hides secrets in text that is bound for a model. */
  redact(text: string): string;
  /** Words a thrown value for this mode's reader. The server keeps providers' text and internals to its log. */
  explain(error: unknown): Failure;
  /** Further lines for the context that a delegated agent is given. */
  delegationContext?(): Promise<string>;
}
