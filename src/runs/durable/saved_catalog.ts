// The operator's agents as a durable run found them, since the server that resumes it may have other files.
import type { Agent } from "../../agent/definition/agent.ts";
import type { AgentCatalog } from "../../agent/definition/catalog.ts";
import { INDEX, STARTERS } from "../../agent/definition/starters.ts";

const BUILT_IN = [INDEX, ...STARTERS];

/** What a run reads of the operator's agents. */
export type Catalog = Pick<AgentCatalog, "find" | "list" | "faults">;

/** How a catalog differs from the built-in one. */
export interface SavedCatalog {
  agents: Agent[];
  /** The ids whose files are invalid. */
  invalid: string[];
}

export function saveCatalog(catalog: Catalog): SavedCatalog {
  return { agents: catalog.list().filter((agent) => !BUILT_IN.includes(agent)), invalid: [...catalog.faults.keys()] };
}

export function restoreCatalog({ agents, invalid }: SavedCatalog): Catalog {
  const byId = new Map([...BUILT_IN, ...agents].map((agent) => [agent.id, agent]));
  for (const id of invalid) byId.delete(id);
  const faults = new Map(invalid.map((id) => [id, "its file was invalid when the run started"]));
  return { find: (id) => byId.get(id), list: () => [...byId.values()], faults };
}
