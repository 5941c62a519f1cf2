import type { Workspace } from "../../integrations/sandbox/workspace.ts";
import type { TenantPads } from "../../store/memory/tenant_pads.ts";
import type { TenantStore } from "../../store/tenant_store.ts";

/** What the writs of one run on the server may touch. */
export interface TenantContext {
  store: TenantStore;
  /** 0 outside a conversation. */
  conversationId: number;
  pads: TenantPads;
  /** Absent unless the operator has set up the sandbox. */
  workspace?: Workspace;
  /** The size of the files that the run wrote before it was resumed. */
  writtenBytes?: number;
  /** False for an agent that exists only as this request's `agent_def`. */
  isStored(agentId: string): Promise<boolean>;
}
