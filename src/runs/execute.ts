import { TurnError } from "../agent/errors.ts";
import type { TurnEvent } from "../agent/events.ts";
import { History } from "../agent/history.ts";
import { noUsage } from "../agent/meter.ts";
import type { Runtime } from "../agent/runtime.ts";
import { runTurn, type TurnResult } from "../agent/turn.ts";
import { abortable } from "../base/async.ts";
import type { Message } from "../models/types.ts";
import { Conversations } from "../store/conversations/conversations.ts";
import { Requests, type RunKey } from "../store/runs/requests.ts";
import { tenantPads } from "../store/memory/tenant_pads.ts";
import { TenantStore } from "../store/tenant_store.ts";
import { preambleFor } from "../writs/tasks/preamble.ts";
import { delegationContext, tenantWrits } from "../writs/tenant/toolset.ts";
import type { TenantContext } from "../writs/tenant/context.ts";
import { explainToTenant } from "./failures.ts";
import type { Host } from "./host.ts";
import type { Outlast } from "./database_retry.ts";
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
  outlast: Outlast;
}

/** Waits until the earlier posts to the run's conversation have ended, then loads the history that they left. */
async function joinConversation(store: TenantStore, { run, signal, waitFor, outlast }: Execution): Promise<History> {
  const requests = store.of(Requests);
  for (let ahead; (ahead = await outlast(() => requests.ahead(run)));) await abortable(waitFor(ahead), signal);
  await outlast(() => requests.postMessage(run));
  const write = (messages: readonly Message[], replace: boolean): Promise<void> =>
    store.transaction(async (tx) => {
      if (!await tx.of(Requests).holdOpen(run)) throw new TurnError("interrupted", "another server has closed the run");
      await tx.of(Conversations).writeHistory(run.conversation_id, messages, replace);
    });
  const history: History = new History(await outlast(() => store.of(Conversations).history(run.conversation_id)), {
    // A retry writes the history whole, which is right whether or not the first try was stored.
    append: (added) => outlast((isRetry) => write(isRetry ? [...history.messages, ...added] : added, isRetry)),
    replace: (messages) => outlast(() => write(messages, true)),
  });
  return history;
}

/** Does the work of a recorded run: finds its agent, asks billing, and runs the turn. Never throws. */
export async function execute(host: Host, execution: Execution): Promise<TurnResult> {
  const { config, db, log, models, billing } = host;
  const { spec, run, signal, emit, maxCostUsd, outlast } = execution;
  const { tenant, message, images, instructions } = spec;
  const store = new TenantStore(db, tenant.id);
  const outside = host.outside.open();
  const agents = new TenantRoster(store, host.catalog, spec.agentDef);
  const context: TenantContext = {
    store,
    conversationId: run.conversation_id,
    pads: tenantPads(db, config.home, tenant.id),
    workspace: host.sandbox?.workspace(tenant.id),
    isLasting: async (id) => agents.isLasting(id, await store.of(Conversations).get(run.conversation_id)),
  };
  const runtime: Runtime = {
    models,
    agents: { get: (id) => outlast(() => agents.get(id)), list: () => outlast(() => agents.list()) },
    writs: tenantWrits(context, outside.writs),
    redact: (text) => config.secrets.redact(text),
    explain: (error) => explainToTenant(error, log, run.request_id),
    delegationContext: () => outlast(() => delegationContext(context)),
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
    const preamble = await outlast(() => preambleFor(context, agent.id, message));
    return await runTurn({ runtime, agent, history, message, images, preamble, signal, emit, maxCostUsd });
  } catch (error) {
    return { content: "", totals: noUsage(), failure: runtime.explain(error) };
  } finally {
    await outside.close().catch(runtime.explain);
  }
}
