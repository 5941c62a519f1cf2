import type { Constitution } from "./constitution.ts";

/** A constitution as it was written, under its id. Defaults are applied where a field is used. */
export interface Agent extends Constitution {
  id: string;
}

export const AGENT_ID = /^[A-Za-z0-9_-]{1,64}$/;
export const AGENT_ID_RULE = "must be 1 to 64 letters, digits, _ or -";
/** The `max_tokens` that the API shows for an agent that sets none. Clients rely on it being there. */
export const SHOWN_MAX_TOKENS = 8192;
export const DEFAULT_MAX_ROUNDS = 25;

export const BREVITIES = ["lite", "full", "ultra"] as const;
export const MODES = ["standard", "writer", "planner"] as const;

/** The known value that a field holds, in any letter case. */
export function keywordIn<T extends string>(known: readonly T[], value: string | undefined): T | undefined {
  return known.find((word) => word === value?.trim().toLowerCase());
}

/** One line of the list from which an agent picks whom to delegate to. */
export interface RosterEntry {
  id: string;
  role?: string;
  capabilities?: string[];
}

/** The agents that a run can see. */
export interface Roster {
  /** Throws `agent_not_found` for an unknown id or an invalid file. */
  get(id: string): Promise<Agent> | Agent;
  list(): Promise<RosterEntry[]> | RosterEntry[];
}

export interface Advisor {
  model: string;
  mode: "consult" | "gate";
  prompt?: string;
  maxRedirects: number;
  malformedHalts: boolean;
}

/** The agent's advisor, if one is on. */
export function advisorOf({ advisor, advisor_model }: Constitution): Advisor | undefined {
  const given = typeof advisor === "string" ? { model: advisor } : advisor ?? {};
  const model = given.model || advisor_model;
  if (!model || given.mode === "off") return undefined;
  const { mode = "consult", prompt, max_redirects = 2, malformed_halts = true } = given;
  return { model, mode, prompt, maxRedirects: max_redirects, malformedHalts: malformed_halts };
}
