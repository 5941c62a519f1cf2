import type { Agent, Roster } from "../../agent/definition/agent.ts";
import type { AgentCatalog } from "../../agent/definition/catalog.ts";
import { nameOf } from "../../base/paths.ts";
import { clipChars, oneLine } from "../../base/text.ts";

/** Warns once of each file that a run comes to depend on, and stays quiet about the rest. */
export class WatchedRoster implements Roster {
  #told = new Set<string>();

  constructor(private catalog: AgentCatalog, private warn: (text: string) => void) {}

  get(id: string): Agent {
    const agent = this.catalog.get(id);
    for (const warning of this.catalog.warnings.get(id) ?? []) this.#tell(warning);
    return agent;
  }

  list(): Agent[] {
    const names = [...this.catalog.unloaded].map((path) => oneLine(nameOf(path))).join(", ");
    if (names) this.#tell(`no agent was loaded from ${clipChars(names, 200)}; arbiter --list-agents says why`);
    return this.catalog.list();
  }

  #tell(warning: string): void {
    if (!this.#told.has(warning)) this.warn(warning);
    this.#told.add(warning);
  }
}
