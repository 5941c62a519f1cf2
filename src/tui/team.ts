import type { Agent, Roster } from "../agent/definition/agent.ts";
import type { AgentCatalog } from "../agent/definition/catalog.ts";

/** The catalog's agents with the user's `/model` choices laid over them, for delegated agents too. */
export class Team implements Roster {
  readonly choices: Map<string, string>;
  /** A choice made in this run wins over `--model`; one restored from an earlier run does not. */
  #chosenNow = new Set<string>();

  constructor(readonly catalog: AgentCatalog, restored: Record<string, string>, private modelFlag?: string) {
    this.choices = new Map(Object.entries(restored));
  }

  get(id: string): Agent {
    const agent = this.catalog.get(id);
    return { ...agent, model: this.choices.get(id) ?? agent.model };
  }

  list(): Agent[] {
    return this.catalog.list();
  }

  /** An agent that the user addresses, whose own model `--model` overrides. */
  addressed(id: string): Agent {
    const agent = this.get(id);
    return this.modelFlag && !this.#chosenNow.has(id) ? { ...agent, model: this.modelFlag } : agent;
  }

  choose(id: string, model: string): void {
    this.choices.set(id, model);
    this.#chosenNow.add(id);
  }

  forget(id: string): void {
    this.choices.delete(id);
    this.#chosenNow.delete(id);
  }
}
