import type { Agent, Roster, RosterEntry } from "../agent/definition/agent.ts";
import { TurnError } from "../agent/errors.ts";
import { INDEX } from "../agent/definition/starters.ts";
import { Agents } from "../store/tenants/agents.ts";
import type { Conversation } from "../store/conversations/conversations.ts";
import type { TenantStore } from "../store/tenant_store.ts";
import type { Catalog } from "./durable/saved_catalog.ts";

/** How many of a tenant's own agents, the latest updated, are offered for delegation. */
const MAX_IN_PROMPT = 200;

/** The definition that a conversation holds for this agent, if any. */
export function snapshotOf(conversation: Conversation | undefined, agentId: string): Agent | undefined {
  return conversation?.agent_id === agentId ? conversation.agent_def as Agent | undefined : undefined;
}

/** The agents that a tenant sees. Of two with one id, an inline one wins, then the tenant's, then the operator's. */
export class TenantRoster implements Roster {
  /** With `runId`, the tenant's agents are those that it had when that durable run started. */
  constructor(private store: TenantStore, private catalog: Catalog, private inline?: Agent, private runId?: number) {}

  async find(id: string): Promise<Agent | undefined> {
    if (id === INDEX.id) return this.catalog.find(id);
    if (id === this.inline?.id) return this.inline;
    const stored = await this.store.of(Agents).definition(id, this.runId);
    return stored ? { ...stored, id } : this.catalog.find(id);
  }

  async get(id: string): Promise<Agent> {
    const agent = await this.find(id);
    if (agent) return agent;
    const why = this.catalog.faults.has(id) ? "has an invalid file on the server; its log says why" : "not found";
    throw new TurnError("agent_not_found", `agent "${id}" ${why}`);
  }

  /** Whether a later run, in this conversation if there is one, will find the agent without being given it. */
  async isStored(id: string, conversation: Conversation | undefined): Promise<boolean> {
    return await new TenantRoster(this.store, this.catalog, snapshotOf(conversation, id)).find(id) !== undefined;
  }

  async list(mostStored = MAX_IN_PROMPT): Promise<RosterEntry[]> {
    const entries = [
      ...this.catalog.list(),
      ...await this.store.of(Agents).roster(mostStored, this.runId),
      ...this.inline ? [this.inline] : [],
    ];
    return [...new Map(entries.map((entry) => [entry.id, entry])).values()];
  }
}
