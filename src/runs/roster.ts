import type { Agent, Roster, RosterEntry } from "../agent/agent.ts";
import type { AgentCatalog } from "../agent/catalog.ts";
import { TurnError } from "../agent/errors.ts";
import { INDEX } from "../agent/starters.ts";
import { Agents } from "../store/agents.ts";
import type { TenantStore } from "../store/tenant_store.ts";

/** The agents that a tenant sees. Of two with one id, an inline one wins, then the tenant's, then the operator's. */
export class TenantRoster implements Roster {
  constructor(private store: TenantStore, private catalog: AgentCatalog, private inline?: Agent) {}

  async find(id: string): Promise<Agent | undefined> {
    if (id === INDEX.id) return INDEX;
    if (id === this.inline?.id) return this.inline;
    const stored = await this.store.of(Agents).get(id);
    return stored ? { ...stored.definition, id } : this.catalog.find(id);
  }

  async get(id: string): Promise<Agent> {
    const agent = await this.find(id);
    if (agent) return agent;
    const why = this.catalog.faults.has(id) ? "has an invalid file on the server; its log says why" : "not found";
    throw new TurnError("agent_not_found", `agent "${id}" ${why}`);
  }

  async list(): Promise<RosterEntry[]> {
    const entries = [
      ...this.catalog.list(),
      ...await this.store.of(Agents).roster(),
      ...this.inline ? [this.inline] : [],
    ];
    return [...new Map(entries.map((entry) => [entry.id, entry])).values()];
  }
}
