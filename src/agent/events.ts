import type { ErrorCode } from "./errors.ts";

/** One agent's whole turn. The addressed agent's stream is 0, and each delegation takes the next number. */
export interface InStream {
  agent: string;
  stream_id: number;
}

export interface AtDepth extends InStream {
  depth: number;
}

export type AdvisorKind = "consult" | "gate_continue" | "gate_redirect" | "gate_halt" | "gate_budget";

export interface TokenUsage {
  model: string;
  input_tokens: number;
  output_tokens: number;
  /** `null` when the model's price is unknown. */
  cost_usd: number | null;
  cache_read_tokens?: number;
  cache_create_tokens?: number;
  /** The provider did not report the counts, as when the call was cancelled. */
  estimated?: true;
}

/** What a turn emits. Field names are those of the HTTP API, so every front end passes them on unchanged. */
export type TurnEvent =
  | { type: "stream_start"; parent_stream_id?: number } & AtDepth
  | { type: "agent_start"; model?: string } & AtDepth
  | { type: "text"; delta: string } & AtDepth
  | { type: "reasoning"; delta: string } & AtDepth
  | { type: "token_usage" } & TokenUsage & AtDepth
  | { type: "retry"; attempt: number; wait_ms: number; model: string; discard_chars: number; cause?: string } & InStream
  | { type: "tool_start"; tool: string; args: string } & AtDepth
  | { type: "tool_output"; delta: string } & AtDepth
  | { type: "tool_call"; tool: string; ok: boolean; duration_ms: number; result: string } & AtDepth
  | { type: "file"; path: string; size: number; encoding: "utf-8"; content: string } & AtDepth
  | { type: "sub_agent_response"; content: string } & AtDepth
  | { type: "advisor"; kind: AdvisorKind; detail?: string; preview?: string; malformed?: true } & InStream
  | { type: "escalation"; reason: string } & InStream
  | { type: "approval_required"; approval_id: string; tool: string; args: string; body?: string } & AtDepth
  | { type: "approval_resolved"; approval_id: string; approved: boolean } & InStream
  | { type: "steered"; message: string } & AtDepth
  | { type: "stream_end"; ok: boolean } & InStream
  | ErrorEvent;

/** A problem. Only `done` ends a run. The amounts come with a billing denial. */
export interface ErrorEvent {
  type: "error";
  message: string;
  reason?: string;
  error_code?: ErrorCode;
  estimated_cost_micro_cents?: number;
  credit_balance_micro_cents?: number;
  plan_remaining_micro_cents?: number;
  total_budget_micro_cents?: number;
}

/** Tokens and cost over a whole delegation tree, advisors and summaries included. */
export interface Totals {
  input_tokens: number;
  output_tokens: number;
  /** `null` once any call's price was unknown. */
  cost_usd: number | null;
}

/** The tenant's fields are absent outside the server. */
export interface ReceivedEvent {
  type: "request_received";
  request_id: string;
  agent: string;
  tenant?: string;
  tenant_id?: number;
  message: string;
}

export interface DoneEvent extends Totals {
  type: "done";
  ok: boolean;
  content: string;
  /** The value of `content`, where the run had an output schema. */
  output?: unknown;
  files_bytes: number;
  request_id: string;
  duration_ms: number;
  tenant_id?: number;
  conversation_id?: number;
  error?: string;
  error_code?: ErrorCode;
}

/** A durable run goes on after a crash, a deploy or a long wait. */
export interface ResumedEvent {
  type: "resumed";
  attempt: number;
}

/** A run is a turn between a `request_received` and a `done`. The front end adds those, and each event's time. */
export type RunEvent = (ReceivedEvent | TurnEvent | ResumedEvent | DoneEvent) & { ts?: number };
