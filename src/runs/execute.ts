import type { Agent } from "../agent/definition/agent.ts";
import { type Entry, History } from "../agent/history.ts";
import type { Person } from "../agent/person.ts";
import type { Runtime } from "../agent/runtime.ts";
import type { Steps } from "../agent/steps.ts";
import { runTurn, type TurnResult } from "../agent/turn.ts";
import { abortable } from "../base/async.ts";
import { Conversations } from "../store/conversations/conversations.ts";
import { tenantPads } from "../store/memory/tenant_pads.ts";
import { TenantStore } from "../store/tenant_store.ts";
import { skillWrit } from "../writs/skills/skill.ts";
import { preambleFor } from "../writs/tasks/preamble.ts";
import type { TenantContext } from "../writs/tenant/context.ts";
import { delegationContext, tenantWrits } from "../writs/tenant/toolset.ts";
import type { RunAccount } from "./admission/run_account.ts";
import { conversationJournal, joinConversation } from "./conversation.ts";
import type { DatabaseRetry } from "./database_retry.ts";
import { restoreCatalog } from "./durable/saved_catalog.ts";
import { explainToTenant } from "./failures.ts";
import type { HeldSlot } from "./held_slot.ts";
import type { Host } from "./host.ts";
import type { Recorder } from "./log/recorder.ts";
import { TenantRoster } from "./roster.ts";
import type { RunSpec } from "./spec.ts";

export interface Execution {
  spec: RunSpec;
  recorder: Recorder;
  steps: Steps;
  person: Person;
  account: RunAccount;
  slot: HeldSlot;
  maxCostUsd?: number;
  /** The size of the files that its earlier attempts wrote. */
  writtenBytes: number;
  /** Resolves when another run may have moved on. */
  waitFor(requestId: string): Promise<void>;
  withRetry: DatabaseRetry;
}

export type TurnEnding = Omit<TurnResult, "totals">;

/** What a turn starts from that could be different by the time that it is replayed. */
interface Outset {
  /** Absent outside a conversation. */
  history?: Entry[];
  preamble: string;
}

async function findOutset(
  execution: Execution,
  context: TenantContext,
  runtime: Runtime,
  agent: Agent,
): Promise<Outset> {
  const { spec, recorder, account, withRetry, waitFor } = execution;
  const { message, images } = spec;
  const history = context.conversationId
    ? await joinConversation(context.store, recorder, withRetry, waitFor)
    : undefined;
  const request: Entry = { role: "user", content: message, images };
  await account.admitTurn(agent, runtime.writs, [...history ?? spec.history ?? [], request]);
  return { history, preamble: await withRetry(() => preambleFor(context, agent.id, message)) };
}

/** Does the work of a recorded run: finds its agent and its history, and runs the turn. Never throws. */
export async function execute(host: Host, execution: Execution): Promise<TurnEnding> {
  const { config, db, log, models, skills, turns } = host;
  const { spec, recorder, steps, person, account, slot, maxCostUsd, withRetry } = execution;
  const { run, signal } = recorder;
  const { tenant, message, images, instructions } = spec;
  const store = new TenantStore(db, tenant.id);
  const integrations = host.integrations.open({
    mcpServers: tenant.policy.mcp_servers,
    a2aAgents: tenant.policy.a2a_agents,
  });
  const current = new TenantRoster(store, host.catalog, spec.agentDef);
  const agents = spec.catalog ? new TenantRoster(store, restoreCatalog(spec.catalog), spec.agentDef, run.id) : current;
  const context: TenantContext = {
    store,
    conversationId: run.conversation_id,
    pads: tenantPads(db, config.home, tenant.id),
    workspace: host.sandbox?.workspace(tenant.id),
    writtenBytes: execution.writtenBytes,
    isStored: async (id) => current.isStored(id, await store.of(Conversations).get(run.conversation_id)),
  };
  const runtime: Runtime = {
    models,
    agents: { get: (id) => withRetry(() => agents.get(id)), list: () => withRetry(() => agents.list()) },
    writs: tenantWrits(context, [...integrations.writs, skillWrit(skills)]),
    instructions: skills.prompt,
    person,
    redact: (text) => config.secrets.redact(text),
    explain: (error) => explainToTenant(error, log, run.request_id),
    delegationContext: () => withRetry(() => delegationContext(context)),
  };
  try {
    await slot.take(signal);
    const found = spec.agent ?? await runtime.agents.get(spec.agentId);
    const agent = instructions ? { ...found, rules: [...found.rules ?? [], instructions] } : found;
    const { history, preamble } = await steps.run(
      { key: "outset", kind: "lookup" },
      () => findOutset(execution, context, runtime, agent),
    );
    return await runTurn({
      runtime,
      agent,
      history: history ? new History(history, conversationJournal(recorder, turns)) : new History(spec.history),
      isHistoryGiven: !history,
      message,
      images,
      preamble,
      signal,
      emit: (event) => recorder.emit(event),
      steps,
      async admit(call) {
        // The request had its turn already. The agents that it sets going would otherwise all start at once.
        const turn = call.depth > 0 && turns.take(tenant.id);
        if (turn) await abortable(turn, signal);
        await account.admit(call);
      },
      maxCostUsd,
      output: spec.outputSchema,
    });
  } catch (error) {
    return { content: "", failure: runtime.explain(error) };
  } finally {
    await integrations.close().catch(runtime.explain);
  }
}
