import { Conversations } from "../store/conversations/conversations.ts";
import { type LoggedEvent, RunEvents } from "../store/runs/events.ts";
import { Requests, type RunKey } from "../store/runs/requests.ts";
import { RunSteps } from "../store/runs/steps.ts";
import type { Sql } from "../store/sql/sql.ts";
import { TenantStore } from "../store/tenant_store.ts";
import { Tenants } from "../store/tenants/tenants.ts";
import { specStep } from "./durable/saved_spec.ts";
import type { Lease } from "./leases/lease.ts";
import { RunRefused, type RunSpec } from "./spec.ts";

/** Stores a new run with its first events, under this server's lease. If its key is held, returns the earlier run. */
export function recordRun(lease: Lease, spec: RunSpec, requestId: string, events: LoggedEvent[]): Promise<RunKey> {
  const { tenant, agentId, message, conversationId = 0, idempotencyKey, durable, claim } = spec;
  const write = async (tx: Sql, serverId: string): Promise<RunKey> => {
    const store = new TenantStore(tx, tenant.id);
    const requests = store.of(Requests);
    const holder = idempotencyKey ? await requests.claimKey(idempotencyKey, requestId) : requestId;
    if (holder !== requestId) return (await requests.get(holder))!;
    if (conversationId) await new Tenants(tx).lock(tenant.id);
    // Holding the conversation makes its posts commit in the order of their numbers.
    if (conversationId && !await store.of(Conversations).lock(conversationId)) {
      throw new RunRefused("conversation not found");
    }
    const isQueued = await requests.isBusy(conversationId);
    const request = { requestId, agentId, serverId, conversationId, message, isQueued, durable };
    const run = await requests.create(request, tenant.token_hash);
    if (!run) throw new RunRefused("invalid or disabled token");
    if (conversationId && !isQueued) {
      await store.of(Conversations).addMessage(conversationId, {
        role: "user",
        content: message,
        request_id: requestId,
      });
    }
    await new RunEvents(tx).append([{ runId: run.id, events }]);
    if (durable) await new RunSteps(tx).append([{ runId: run.id, position: 0, steps: [specStep(spec)] }]);
    await claim?.(store, requestId);
    return run;
  };
  // A bare run promises nothing until it ends; the others are a promise from the start.
  const isBare = !idempotencyKey && !conversationId && !claim && !durable;
  return lease.record(requestId, write, { inGroup: isBare });
}
