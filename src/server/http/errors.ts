import { messageOf, UserError } from "../../base/errors.ts";
import type { Log } from "../../base/log.ts";
import { TokenRejected } from "../../runs/billing/billing.ts";
import { RateLimited } from "../../runs/admission/limits.ts";
import { EraseRefused } from "../erasure/erasures.ts";
import { RunRefused } from "../../runs/spec.ts";
import { DatabaseUnavailable, StorageFull } from "../../store/sql/sql.ts";
import { QuotaExceeded } from "../../store/tenant_store.ts";

/** An answer other than success. `fields` go into the body beside `error`. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly fields: object = {},
    readonly headers: Record<string, string> = {},
  ) {
    super(message);
  }
}

/** Returns `value`, or answers 404 with "<thing> not found". */
export function found<T>(value: T | undefined | false, thing: string): T {
  if (!value) throw new HttpError(404, `${thing} not found`);
  return value;
}

const REFUSAL_STATUS = {
  "conversation not found": 404,
  "invalid or disabled token": 401,
  "the server is shutting down": 503,
};

/** What a client is told of anything thrown. A `UserError` is a 400; our own faults go to the log alone. */
export function toHttpError(error: unknown, request: Request, log: Log): HttpError {
  if (error instanceof HttpError) return error;
  if (error instanceof UserError) return new HttpError(error instanceof QuotaExceeded ? 413 : 400, error.message);
  if (error instanceof TokenRejected) return new HttpError(error.status, error.message);
  if (error instanceof EraseRefused) return new HttpError(409, error.message);
  if (error instanceof RunRefused) return new HttpError(REFUSAL_STATUS[error.reason], error.reason);
  if (error instanceof RateLimited) {
    const { message, reason, retryAfterSeconds: seconds } = error;
    return new HttpError(429, message, { reason, retry_after_seconds: seconds }, { "Retry-After": String(seconds) });
  }
  log.error("request_failed", { method: request.method, path: new URL(request.url).pathname, error: messageOf(error) });
  if (error instanceof DatabaseUnavailable) {
    return new HttpError(503, "the database is unavailable", {}, { "Retry-After": "2" });
  }
  return new HttpError(
    500,
    error instanceof StorageFull ? "the server's storage is full or failing" : "internal error",
  );
}
