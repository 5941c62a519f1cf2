// The server's agents as a durable run found them. The one that resumes it may have other files, or be another release.
import type { Agent } from "../../agent/definition/agent.ts";
import type { AgentCatalog } from "../../agent/definition/catalog.ts";
import { INDEX, STARTERS } from "../../agent/definition/starters.ts";

/** What a run reads of the operator's agents. */
export type Catalog = Pick<AgentCatalog, "find" | "list" | "faults">;

export interface SavedCatalog {
  /** A built-in agent that is missing here is taken from the running release. */
  agents: Agent[];
  /** The ids whose files are invalid. */
  invalid: string[];
}

export function saveCatalog(catalog: Catalog): SavedCatalog {
  return { agents: catalog.list(), invalid: [...catalog.faults.keys()] };
}

export function restoreCatalog({ agents, invalid }: SavedCatalog): Catalog {
  const byId = new Map([INDEX, ...STARTERS, ...agents].map((agent) => [agent.id, agent]));
  for (const id of invalid) byId.delete(id);
  const faults = new Map(invalid.map((id) => [id, "its file was invalid when the run started"]));
  return { find: (id) => byId.get(id), list: () => [...byId.values()], faults };
}
