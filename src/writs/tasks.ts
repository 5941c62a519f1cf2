import type { Writ } from "../agent/writ.ts";
import type { TenantContext } from "./tenant_context.ts";

/** `/todo`, `/lesson` and `/schedule`. */
export function taskWrits(_context: TenantContext): Writ[] {
  return [];
}
