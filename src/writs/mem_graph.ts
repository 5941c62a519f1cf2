import type { GraphForms } from "./mem.ts";
import type { TenantContext } from "./tenant_context.ts";

export function graphForms(_context: TenantContext): GraphForms | undefined {
  return undefined;
}

/** The conversation's newest entries, as lines for a delegated agent, or `""`. */
export function recentMemory(_context: TenantContext): Promise<string> {
  return Promise.resolve("");
}

/** Whether an active entry links to an artifact, which lets an agent read it from another conversation. */
export function linksToArtifact(_context: TenantContext, _entryId: number, _artifactId: number): Promise<boolean> {
  return Promise.resolve(false);
}
