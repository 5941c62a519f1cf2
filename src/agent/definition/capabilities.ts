import { firstWord } from "../../base/text.ts";
import type { Agent } from "./agent.ts";
import type { Writ } from "../writ.ts";

/** `"/mem shared"` and `"mem"` both name the verb `mem`. */
export function capabilityVerb(capability: string): string {
  return firstWord(capability)[0].replace(/^\//, "").toLowerCase();
}

export function isGranted(agent: Agent, writ: Writ): boolean {
  if (!agent.capabilities?.length || writ.grantedBy === "always") return true;
  const granting = writ.grantedBy ?? [writ.verb];
  return agent.capabilities.some((capability) => granting.includes(capabilityVerb(capability)));
}

/** Whether the agent is told of this writ: it works here, and the agent may use it. */
export function isOffered(writ: Writ, agent: Agent, depth: number): boolean {
  return writ.usage !== undefined && isGranted(agent, writ) && (writ.offeredTo?.(agent, depth) ?? true);
}
