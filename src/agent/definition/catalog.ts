import { suggest } from "../../base/suggest.ts";
import { clipChars, oneLine } from "../../base/text.ts";
import { TurnError } from "../errors.ts";
import type { Agent, Roster } from "./agent.ts";
import { type CatalogOptions, LoadedAgents, type Origin } from "./loaded_agents.ts";

const MAX_IDS_IN_ERROR = 30;

/** `index` and the starters, the files in `~/.arbiter/agents`, which shadow starters, and those that a repository adds. */
export class AgentCatalog implements Roster {
  #loaded: LoadedAgents;

  /** `verbs` are the capabilities that a file may name. */
  constructor(readonly folder: string, private verbs: readonly string[], private options: CatalogOptions = {}) {
    this.#loaded = new LoadedAgents(folder, verbs, options);
  }

  /** Reads the folders, for the first time or again. A run that is under way never sees them half read. */
  async load(): Promise<this> {
    this.#loaded = await new LoadedAgents(this.folder, this.verbs, this.options).read();
    return this;
  }

  /** Why a file is invalid, by agent id. It stops only the runs that address that agent. */
  get faults(): ReadonlyMap<string, string> {
    return this.#loaded.faults;
  }

  /** What was not understood in a file, and the files that were ignored, by agent id. */
  get warnings(): ReadonlyMap<string, string[]> {
    return this.#loaded.warnings;
  }

  /** The file of each agent that has one, valid or not. */
  get origins(): ReadonlyMap<string, Origin> {
    return this.#loaded.origins;
  }

  /** The paths of the files that gave no agent. */
  get unloaded(): ReadonlySet<string> {
    return this.#loaded.unloaded;
  }

  find(id: string): Agent | undefined {
    return this.#loaded.agents.get(id);
  }

  get(id: string): Agent {
    const agent = this.find(id);
    if (agent) return agent;
    const ids = [...this.#loaded.agents.keys()];
    const listed = ids.slice(0, MAX_IDS_IN_ERROR).join(", ") + (ids.length > MAX_IDS_IN_ERROR ? " and more" : "");
    const why = this.warnings.get(id)?.[0] ?? `the agents are ${listed}`;
    const unknown = `unknown agent "${clipChars(oneLine(id), 100)}"${suggest(id, ids)}; ${why}`;
    throw new TurnError("agent_not_found", this.faults.get(id) ?? unknown);
  }

  /** Every valid agent, `index` first. */
  list(): Agent[] {
    return [...this.#loaded.agents.values()];
  }
}
