import type { Agent } from "../agent/definition/agent.ts";
import type { OutputSchema } from "../agent/output/output.ts";
import type { Image } from "../base/images.ts";
import type { Message } from "../models/types.ts";
import type { TenantStore } from "../store/tenant_store.ts";
import type { Tenant } from "../store/tenants/tenants.ts";
import type { SavedCatalog } from "./durable/saved_catalog.ts";

/** A run to start. */
export interface RunSpec {
  /** Its `workspace_id` is the one that is billed. */
  tenant: Tenant;
  /** What started it, for logs and metrics. */
  route: "orchestrate" | "agent_chat" | "messages" | "a2a" | "openai" | "schedule";
  agentId: string;
  /** A definition for this run alone. */
  agentDef?: Agent;
  /** The addressed agent as it was when the run started, if it could be found. */
  agent?: Agent;
  /** For a durable run, the operator's agents as they were when it started. */
  catalog?: SavedCatalog;
  /** The text view. */
  message: string;
  images?: Image[];
  /** Makes the run a post to this conversation, which gives it its history. */
  conversationId?: number;
  /** Earlier messages, for a run outside a conversation. */
  history?: Message[];
  /** Added to the addressed agent's rules. */
  instructions?: string;
  maxCostUsd?: number;
  /** What the final reply must fit. */
  outputSchema?: OutputSchema;
  /** Whether it outlives its server. By default it does if its agent asks for approvals, or if the operator says so. */
  durable?: boolean;
  /** The caller's W3C trace context. */
  traceparent?: string;
  idempotencyKey?: string;
  /** Runs in the transaction that records the run, so that both happen or neither. Throw to refuse it. */
  claim?(store: TenantStore, requestId: string): Promise<void>;
}

/** What the caller of a run decides. */
export type RunOrder = Omit<RunSpec, "tenant" | "agent" | "catalog">;

/** Throws a `UserError` for a schema that is refused. The validator is loaded only if there is one. */
export async function loadOutputSchema(given: unknown): Promise<OutputSchema | undefined> {
  if (given === undefined || given === null) return undefined;
  return (await import("../agent/output/compile.ts")).compileOutputSchema(given);
}

/** A run was refused before it was recorded. */
export class RunRefused extends Error {
  constructor(readonly reason: "conversation not found" | "invalid or disabled token" | "the server is shutting down") {
    super(reason);
  }
}
