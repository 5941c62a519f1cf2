import { TurnError } from "../agent/errors.ts";
import type { TurnEvent } from "../agent/events.ts";
import { type Entry, History, storedForm } from "../agent/history.ts";
import { noUsage } from "../agent/meter.ts";
import type { Runtime } from "../agent/runtime.ts";
import { runTurn, type TurnResult } from "../agent/turn.ts";
import { abortable } from "../base/async.ts";
import { Conversations } from "../store/conversations/conversations.ts";
import { Requests, type RunKey } from "../store/runs/requests.ts";
import { tenantPads } from "../store/memory/tenant_pads.ts";
import { TenantStore } from "../store/tenant_store.ts";
import { preambleFor } from "../writs/tasks/preamble.ts";
import { delegationContext, tenantWrits } from "../writs/tenant/toolset.ts";
import type { TenantContext } from "../writs/tenant/context.ts";
import { explainToTenant } from "./failures.ts";
import type { Host } from "./host.ts";
import type { DatabaseRetry } from "./database_retry.ts";
import { TenantRoster } from "./roster.ts";
import type { RunSpec } from "./spec.ts";

export interface Execution {
  spec: RunSpec;
  run: RunKey;
  signal: AbortSignal;
  maxCostUsd?: number;
  emit(event: TurnEvent): void;
  /** Resolves when another run may have moved on. */
  waitFor(requestId: string): Promise<void>;
  withRetry: DatabaseRetry;
}

/** Waits until the earlier posts to the run's conversation have ended, then loads the history that they left. */
async function joinConversation(store: TenantStore, { run, signal, waitFor, withRetry }: Execution): Promise<History> {
  const requests = store.of(Requests);
  while (true) {
    const ahead = await withRetry(() => requests.ahead(run));
    if (!ahead) break;
    await abortable(waitFor(ahead), signal);
  }
  await withRetry(() => requests.postMessage(run));
  const write = (messages: readonly Entry[], replace: boolean): Promise<void> =>
    store.transaction(async (tx) => {
      if (!await tx.of(Requests).lockIfOpen(run)) {
        throw new TurnError("interrupted", "another server has closed the run");
      }
      await tx.of(Conversations).writeHistory(run.conversation_id, messages.map(storedForm), replace);
    });
  const history: History = new History(await withRetry(() => store.of(Conversations).history(run.conversation_id)), {
    // A retry writes the history whole, which is right whether or not the first try was stored.
    append: (added) => withRetry((isRetry) => write(isRetry ? [...history.messages, ...added] : added, isRetry)),
    replace: (messages) => withRetry(() => write(messages, true)),
  });
  return history;
}

/** Does the work of a recorded run: finds its agent, asks billing, and runs the turn. Never throws. */
export async function execute(host: Host, execution: Execution): Promise<TurnResult> {
  const { config, db, log, models, billing } = host;
  const { spec, run, signal, emit, maxCostUsd, withRetry } = execution;
  const { tenant, message, images, instructions } = spec;
  const store = new TenantStore(db, tenant.id);
  const integrations = host.integrations.open();
  const agents = new TenantRoster(store, host.catalog, spec.agentDef);
  const context: TenantContext = {
    store,
    conversationId: run.conversation_id,
    pads: tenantPads(db, config.home, tenant.id),
    workspace: host.sandbox?.workspace(tenant.id),
    isStored: async (id) => agents.isStored(id, await store.of(Conversations).get(run.conversation_id)),
  };
  const runtime: Runtime = {
    models,
    agents: { get: (id) => withRetry(() => agents.get(id)), list: () => withRetry(() => agents.list()) },
    writs: tenantWrits(context, integrations.writs),
    redact: (text) => config.secrets.redact(text),
    explain: (error) => explainToTenant(error, log, run.request_id),
    delegationContext: () => withRetry(() => delegationContext(context)),
  };
  try {
    const found = await runtime.agents.get(spec.agentId);
    const agent = instructions ? { ...found, rules: [...found.rules ?? [], instructions] } : found;
    if (billing) {
      const model = agent.model || await models.defaultModel();
      const failure = await abortable(billing.denial(tenant.workspace_id, run.request_id, model, message), signal);
      if (failure) return { content: "", totals: noUsage(), failure };
    }
    const history = run.conversation_id ? await joinConversation(store, execution) : new History(spec.history);
    const preamble = await withRetry(() => preambleFor(context, agent.id, message));
    const isHistoryGiven = !run.conversation_id;
    return await runTurn({
      runtime,
      agent,
      history,
      isHistoryGiven,
      message,
      images,
      preamble,
      signal,
      emit,
      maxCostUsd,
      output: spec.outputSchema,
    });
  } catch (error) {
    return { content: "", totals: noUsage(), failure: runtime.explain(error) };
  } finally {
    await integrations.close().catch(runtime.explain);
  }
}
