import type { Failure } from "../../agent/errors.ts";
import type { ErrorEvent, RunEvent, Totals } from "../../agent/events.ts";
import { Conversations } from "../../store/conversations/conversations.ts";
import { Requests, type RunKey } from "../../store/runs/requests.ts";
import type { LoggedEvent } from "../../store/runs/events.ts";
import type { TenantStore } from "../../store/tenant_store.ts";
import { PHRASES } from "../failures.ts";

/** How a run ended. */
export interface Ending {
  content: string;
  /** The value of `content`, where the run had an output schema. */
  output?: unknown;
  totals: Totals;
  filesBytes: number;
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
export function closingEvents(run: RunKey, ending: Ending): RunEvent[] {
  const { content, output, totals, filesBytes, durationMs, failure } = ending;
  const ts = Date.now();
  const done: RunEvent = {
    type: "done",
    ok: !failure,
    content,
    ...totals,
    files_bytes: filesBytes,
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

/**
 * Inside the transaction that stores a run's last events: writes its final state and its reply. Returns the ending
 * that holds, which is a cancel if one was accepted meanwhile, or `undefined` if the run had already been ended.
 */
export async function storeEnding(store: TenantStore, run: RunKey, ending: Ending): Promise<Ending | undefined> {
  const { failure, content, totals } = ending;
  const wanted = !failure ? "completed" : failure.code === "cancelled" ? "canceled" : "failed";
  // A cancel's own message tells a shutdown from a user's wish.
  const errorMessage = !failure ? "" : wanted === "canceled" ? failure.message : PHRASES[failure.code];
  const state = await store.of(Requests).finish(run, wanted, errorMessage);
  if (!state) return undefined;
  if (run.conversation_id) {
    await store.of(Requests).postMessage(run);
    const reply = { role: "assistant", content, request_id: run.request_id, ...totals } as const;
    if (state === "completed") await store.of(Conversations).addMessage(run.conversation_id, reply);
  }
  return state === wanted ? ending : { ...ending, failure: { code: "cancelled", message: PHRASES.cancelled } };
}
