import { type ErrorCode, type Failure, toFailure, TurnError } from "../agent/errors.ts";
import type { Log } from "../base/log.ts";

/** `done.error` for each code. Clients may match on these, so they never change. */
export const PHRASES: Record<ErrorCode, string> = {
  auth_failed: "the model provider refused the server's credentials",
  rate_limited: "the model provider is rate-limited or overloaded",
  invalid_request: "the model provider refused the request",
  not_found: "the model was not found",
  request_too_large: "the request is too large for the model",
  provider_error: "the model provider failed",
  circuit_open: "the model provider is unavailable",
  advisor_halt: "advisor_halt",
  cancelled: "cancelled",
  agent_not_found: "agent not found",
  billing_denied: "request denied by billing service",
  round_limit: "the agent reached its round limit",
  budget_exceeded: "the spending cap was reached",
  empty_reply: "the model wrote no reply",
  invalid_output: "the reply does not fit the output schema",
  model_not_allowed: "the model is not allowed for this tenant",
  timeout: "the run timed out",
  interrupted: "the run was interrupted by a server restart",
  internal_error: "internal error",
};

/** What a tenant, or its agent, may be told of a failure. A provider's words and our internals go to the log alone. */
export function explainToTenant(error: unknown, log: Log, requestId: string): Failure {
  const failure = toFailure(error);
  if (error instanceof TurnError || failure.code === "cancelled") return failure;
  log.error("run_error", { request_id: requestId, code: failure.code, error: failure.message });
  return { code: failure.code, message: PHRASES[failure.code] };
}
