import { messageOf, UserError } from "../base/errors.ts";
import { ModelError, type ModelErrorCode } from "../models/errors.ts";

export type ErrorCode =
  | ModelErrorCode
  | "advisor_halt"
  | "cancelled"
  | "agent_not_found"
  | "billing_denied"
  | "round_limit"
  | "budget_exceeded"
  | "empty_reply"
  | "invalid_output"
  | "model_not_allowed"
  | "timeout"
  | "interrupted"
  | "internal_error";

/** Ends a turn. The message is our own wording, so anyone may read it. Abort a turn with one to name the cause. */
export class TurnError extends Error {
  constructor(readonly code: ErrorCode, message: string) {
    super(message);
  }
}

export interface Failure {
  code: ErrorCode;
  message: string;
}

/** What any thrown value means for a turn, in full detail. */
export function toFailure(error: unknown): Failure {
  if (error instanceof TurnError || error instanceof ModelError) return { code: error.code, message: error.message };
  if (error instanceof DOMException && error.name === "AbortError") return { code: "cancelled", message: "cancelled" };
  const message = error instanceof UserError ? error.message : `internal error: ${messageOf(error)}`;
  return { code: "internal_error", message };
}
