import type { Failure } from "../../agent/errors.ts";
import type { ErrorEvent, RunEvent } from "../../agent/events.ts";
import { Conversations } from "../../store/conversations/conversations.ts";
import { Approvals } from "../../store/runs/approvals.ts";
import type { LoggedEvent } from "../../store/runs/events.ts";
import { Requests, type RunKey } from "../../store/runs/requests.ts";
import { Steering } from "../../store/runs/steering.ts";
import { RunSteps } from "../../store/runs/steps.ts";
import type { Sql } from "../../store/sql/sql.ts";
import { FormerAgents } from "../../store/tenants/former_agents.ts";
import { PHRASES } from "../failures.ts";
import type { RunState } from "./run_state.ts";

/** How a run ended. */
export interface Ending {
  content: string;
  /** The value of `content`, where the run had an output schema. */
  output?: unknown;
  durationMs: number;
  /** With any further fields for its `error` event. */
  failure?: Failure & Partial<ErrorEvent>;
}

/** An event that has no time yet is given the present one. */
export function toLogged(events: readonly RunEvent[], lastSeq: number): LoggedEvent[] {
  return events.map(({ type, ...fields }, i) => {
    fields.ts ??= Date.now();
    return { seq: lastSeq + 1 + i, type, data: JSON.stringify(fields) };
  });
}

export function fromLogged({ type, data }: LoggedEvent): RunEvent {
  return { type, ...JSON.parse(data) };
}

/** `done`, after an `error` if the run failed. */
export function closingEvents(run: RunKey, state: RunState, ending: Ending): RunEvent[] {
  const { content, output, durationMs, failure } = ending;
  const ts = Date.now();
  const done: RunEvent = {
    type: "done",
    ok: !failure,
    content,
    ...state.totals,
    files_bytes: state.filesBytes,
    tenant_id: run.tenant_id,
    request_id: run.request_id,
    duration_ms: durationMs,
    conversation_id: run.conversation_id || undefined,
    ts,
  };
  if (!failure) return [{ ...done, output }];
  const { code, ...details } = failure;
  const reason = code === "circuit_open" ? "provider_unavailable" : undefined;
  return [
    { type: "error", reason, ...details, error_code: code, ts },
    { ...done, error: PHRASES[code], error_code: code },
  ];
}

async function closeApprovals(tx: Sql, run: RunKey, { approvals }: RunState): Promise<RunEvent[]> {
  if (!approvals) return [];
  const granted = await new Approvals(tx, run.tenant_id).closeAll(run);
  return [...approvals].flatMap(([approval_id, stream]): RunEvent[] =>
    stream ? [{ type: "approval_resolved", ...stream, approval_id, approved: granted.includes(approval_id) }] : []
  );
}

async function closeSteering(tx: Sql, run: RunKey, state: RunState): Promise<RunEvent[]> {
  const steering = new Steering(tx, run.tenant_id);
  const unread = await steering.after(run, state.steered);
  await steering.remove(run);
  return unread.map((text) => (
    { type: "error", reason: "steering_unread", message: `the run ended before its agent read this: ${text}` }
  ));
}

/**
 * Inside the transaction that stores a run's last events: writes its final state and its reply, and removes what only
 * an open run needs. Returns the events that close its log, or `undefined` if it had already been ended. A cancel that
 * was accepted meanwhile wins over `ending`.
 */
export async function storeEnding(
  tx: Sql,
  run: RunKey,
  state: RunState,
  ending: Ending,
): Promise<RunEvent[] | undefined> {
  const { failure, content } = ending;
  const requests = new Requests(tx, run.tenant_id);
  const wanted = !failure ? "completed" : failure.code === "cancelled" ? "canceled" : "failed";
  // A cancel's own message tells a shutdown from a user's wish.
  const errorMessage = !failure ? "" : wanted === "canceled" ? failure.message : PHRASES[failure.code];
  const ended = await requests.finish(run, wanted, errorMessage, state.totals);
  if (!ended) return undefined;
  if (run.conversation_id) {
    await requests.postMessage(run);
    const reply = { role: "assistant", content, request_id: run.request_id, ...state.totals } as const;
    if (ended.state === "completed") await new Conversations(tx, run.tenant_id).addMessage(run.conversation_id, reply);
  }
  if (ended.durable) {
    await new RunSteps(tx).remove(run.id);
    await new FormerAgents(tx, run.tenant_id).prune();
  }
  const cancel: Failure = { code: "cancelled", message: PHRASES.cancelled };
  return [
    ...await closeApprovals(tx, run, state),
    ...state.streamEnds(),
    ...ended.steering_count ? await closeSteering(tx, run, state) : [],
    ...closingEvents(run, state, ended.state === wanted ? ending : { ...ending, failure: cancel }),
  ];
}
