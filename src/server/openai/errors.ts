import * as z from "zod";
import type { ErrorCode } from "../../agent/errors.ts";
import { HttpError } from "../http/errors.ts";

/** The provider's refusals of the server's own key or model are 502: nothing that the client sent is at fault. */
const STATUS: Record<ErrorCode, number> = {
  invalid_request: 400,
  cancelled: 400,
  billing_denied: 402,
  budget_exceeded: 402,
  agent_not_found: 404,
  request_too_large: 413,
  advisor_halt: 422,
  invalid_output: 422,
  model_not_allowed: 403,
  round_limit: 422,
  rate_limited: 429,
  internal_error: 500,
  auth_failed: 502,
  not_found: 502,
  provider_error: 502,
  empty_reply: 502,
  circuit_open: 503,
  interrupted: 503,
  timeout: 504,
};

/** OpenAI's own codes for the refusals that come before any route. */
const CODES: Record<number, string> = { 401: "invalid_api_key", 429: "rate_limit_exceeded" };

export const openAiErrorSchema = z.object({
  error: z.object({ message: z.string(), type: z.string(), param: z.string().nullable(), code: z.string().nullable() }),
});

/** Every status that a failed run can have. */
export const RUN_STATUSES = [...new Set(Object.values(STATUS))];

/** An error's body under `/openai/`, in the shape that OpenAI's clients parse. */
export function openAiErrorBody({ message, status, fields }: HttpError): z.infer<typeof openAiErrorSchema> {
  const type = status === 429 ? "rate_limit_error" : status < 500 ? "invalid_request_error" : "server_error";
  return { error: { message, type, param: null, code: CODES[status] ?? null, ...fields } };
}

export function unknownModel(): HttpError {
  const message = "agent not found; model must be an agent's id, as listed by GET /openai/v1/models";
  return new HttpError(404, message, { param: "model", code: "model_not_found" });
}

/**
 * A run that failed. It has retried its model calls already, so the official clients are told not to repeat it. Others
 * go by the status alone, so a run that `hasActed`, whose commands would run twice, has one that none repeats.
 */
export function failedRun(requestId: string, code: ErrorCode, message: string, hasActed: boolean): HttpError {
  const invitesRetry = STATUS[code] >= 422;
  const headers = { "X-Request-Id": requestId, "X-Should-Retry": "false" };
  return new HttpError(hasActed && invitesRetry ? 400 : STATUS[code], message, { code }, headers);
}

/** The server stopped following a run that has not ended. */
export function unfinishedRun(requestId: string): HttpError {
  const message = `the server is shutting down, and the run goes on; follow it at /v1/requests/${requestId}/events`;
  return failedRun(requestId, "interrupted", message, true);
}
