import { firstWord } from "../../base/text.ts";
import type { AnyWrit } from "../writ.ts";
import type { Agent } from "./agent.ts";

/** `"/mem shared"` and `"mem"` both name the verb `mem`. */
export function capabilityVerb(capability: string): string {
  return firstWord(capability)[0].replace(/^\//, "").toLowerCase();
}

/** Whether a list such as `capabilities` or `approve` names this writ, or a verb that brings it along. */
export function namesWrit(list: readonly string[] | undefined, { verb, grantedBy }: AnyWrit): boolean {
  const names = [verb, ...Array.isArray(grantedBy) ? grantedBy : []];
  return list?.some((entry) => names.includes(capabilityVerb(entry))) ?? false;
}

export function hasCapability({ capabilities }: Pick<Agent, "capabilities">, writ: AnyWrit): boolean {
  return !capabilities?.length || writ.grantedBy === "always" || namesWrit(capabilities, writ);
}

export function isGranted(agent: Agent, writ: AnyWrit): boolean {
  return hasCapability(agent, writ) || (writ.alsoGrantedTo?.(agent) ?? false);
}

/** Whether the agent is told of this writ: it works here, and the agent may use it. */
export function isOffered(writ: AnyWrit, agent: Agent, depth: number): boolean {
  return writ.usage !== undefined && isGranted(agent, writ) && (writ.offeredTo?.(agent, depth) ?? true);
}
