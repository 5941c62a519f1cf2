import { connectionReason } from "../base/errors.ts";
import { clipChars, oneLine } from "../base/text.ts";

export type ModelErrorCode =
  | "auth_failed"
  | "rate_limited"
  | "invalid_request"
  | "not_found"
  | "request_too_large"
  | "provider_error"
  | "circuit_open";

interface Traits {
  status?: number;
  /** The same request may succeed in a moment. */
  transient?: boolean;
  retryAfterMs?: number;
}

/** A failed model call. The message may quote the provider, so it is for the operator and never for a tenant. */
export class ModelError extends Error {
  constructor(readonly code: ModelErrorCode, message: string, readonly traits: Traits = {}) {
    super(message);
  }

  /** The provider is down or will not serve now, so another model is worth a try. */
  get isOutage(): boolean {
    return this.traits.transient === true || this.code === "rate_limited" || this.code === "circuit_open";
  }
}

const OVERFLOW = new RegExp(
  "prompt is too long|context[ _](length|window|limit|size)|maximum context|too many (input )?tokens" +
    "|input token count.*exceeds|input is too long|reduce the length",
  "i",
);
const SPENT_QUOTA = /insufficient_quota|credit balance|billing_(error|hard_limit)|usage limits|PerDay/i;
const BAD_KEY = /API[ _]key (not valid|expired|invalid)|valid API key/i;

function retryAfterMs(headers: Headers | undefined): number | undefined {
  const [exact, header] = [headers?.get("retry-after-ms"), headers?.get("retry-after")];
  const ms = exact ? Number(exact) : header ? Number(header) * 1000 : NaN;
  const wait = Number.isNaN(ms) && header ? Date.parse(header) - Date.now() : ms;
  return Number.isNaN(wait) ? undefined : Math.max(0, wait);
}

/** The sentence inside an error body, in any of the shapes that providers use. */
function sentenceIn(body: unknown): string {
  if (Array.isArray(body)) return sentenceIn(body[0]);
  if (typeof body !== "object" || body === null) return String(body ?? "");
  const { error, message, detail } = body as Record<string, unknown>;
  return sentenceIn(message ?? error ?? detail ?? JSON.stringify(body));
}

/** Classifies an HTTP refusal. */
export function refusal(status: number, body: unknown, headers?: Headers): ModelError {
  const whole = JSON.stringify(body) ?? "";
  const message = `HTTP ${status}: ${clipChars(oneLine(sentenceIn(body)), 500) || "no reason given"}`;
  const lasting = (code: ModelErrorCode): ModelError => new ModelError(code, message, { status });
  if (status === 402 || SPENT_QUOTA.test(whole)) {
    return new ModelError("rate_limited", `the account's quota is spent (${message})`, { status });
  }
  if (status === 401 || status === 403 || BAD_KEY.test(whole)) return lasting("auth_failed");
  if (status === 404) return lasting("not_found");
  if (status === 413 || (status !== 429 && OVERFLOW.test(whole))) return lasting("request_too_large");
  if (status < 500 && ![408, 409, 429].includes(status)) return lasting("invalid_request");
  const code = status === 429 || status === 529 || /overloaded/i.test(whole) ? "rate_limited" : "provider_error";
  return new ModelError(code, message, { status, transient: true, retryAfterMs: retryAfterMs(headers) });
}

/** Classifies an error that arrived inside a 200 stream. */
export function errorInStream(body: unknown): ModelError {
  const whole = JSON.stringify(body);
  const message = `the stream reported an error: ${clipChars(oneLine(sentenceIn(body)), 500)}`;
  if (OVERFLOW.test(whole)) return new ModelError("request_too_large", message);
  const code = /overloaded|rate.?limit/i.test(whole) ? "rate_limited" : "provider_error";
  return new ModelError(code, message, { transient: true });
}

export function brokenStream(reason: string): ModelError {
  return new ModelError("provider_error", reason, { transient: true });
}

/** For a stream that ended with no stop reason, or with one that does not mean a finished reply. */
export function unfinished(stopReason: string | null | undefined): ModelError {
  if (stopReason && /refusal|content_filter/.test(stopReason)) {
    return new ModelError("invalid_request", `the provider declined to answer (${stopReason})`);
  }
  return brokenStream(stopReason ? `the reply stopped for an unknown reason (${stopReason})` : "the reply broke off");
}

/** For anything else that a call throws: a refused connection, a reset, bytes that are not the protocol. */
export function transportFailure(error: unknown): ModelError {
  return brokenStream(`the connection failed: ${connectionReason(error)}`);
}

/** Rethrows what either SDK threw. Their HTTP errors carry the status, the parsed body and the headers. */
export function sdkFailure(thrown: unknown): never {
  const { status, error, message, headers } = thrown as Error & { status?: number; error?: unknown; headers?: Headers };
  throw status ? refusal(status, error ?? message.replace(/^\d+ /, ""), headers) : transportFailure(thrown);
}
