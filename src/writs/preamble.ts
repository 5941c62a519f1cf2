import type { TenantContext } from "./tenant_context.ts";

/** What goes before a top-level message, or `""`. */
export function preambleFor(_context: TenantContext, _agentId: string, _message: string): Promise<string> {
  return Promise.resolve("");
}

/** The open todos, as lines for a delegated agent, or `""`. */
export function openTodos(_context: TenantContext): Promise<string> {
  return Promise.resolve("");
}
