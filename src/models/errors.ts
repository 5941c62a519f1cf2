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
  /** Trying again would not help, but another model may. */
  passesOn?: boolean;
  /** The provider's own words about a request that it refused. */
  complaint?: string;
  /** The fix, where the code's usual one would mislead. */
  advice?: string;
}

/** A failed model call. The message may quote the provider, so it is for the operator and never for a tenant. */
export class ModelError extends Error {
  constructor(readonly code: ModelErrorCode, message: string, readonly traits: Traits = {}) {
    super(message);
  }

  /** The provider is down or will not serve this call, so another model is worth a try. */
  get passesOn(): boolean {
    const { transient, passesOn } = this.traits;
    return transient || passesOn || this.code === "rate_limited" || this.code === "circuit_open";
  }

  /** Why a call is tried again, in our own words, which a tenant may read. */
  get summary(): string {
    const { status } = this.traits;
    return `${SUMMARIES[this.code]}${status ? ` (HTTP ${status})` : ""}`;
  }
}

const SUMMARIES: Record<ModelErrorCode, string> = {
  auth_failed: "the key was refused",
  rate_limited: "rate-limited or overloaded",
  invalid_request: "the request was declined",
  not_found: "the model was not found",
  request_too_large: "the request is too large",
  provider_error: "the provider failed",
  circuit_open: "the model is paused after repeated failures",
};

const OVERFLOW = new RegExp(
  "prompt is too long|context[ _](length|window|limit|size)|maximum context|too many (input )?tokens" +
    "|input token count.*exceeds|input is too long|reduce the length",
  "i",
);
const SPENT_QUOTA =
  /insufficient_quota|credit balance|billing_(error|hard_limit)|usage limits|spend_limit_reached|PerDay/i;
/** One request needs more than a whole minute's allowance, so no wait would help. */
const OVER_THE_RATE = /request too large/i;
const BAD_KEY = /API[ _]key (not valid|expired|invalid)|valid API key/i;

function retryAfterMs(body: string, headers: Headers | undefined): number | undefined {
  // Gemini gives its wait in the body alone.
  const seconds = body.match(/"retryDelay":"([\d.]+)s"/)?.[1];
  if (seconds) return Number(seconds) * 1000;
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
  const complaint = clipChars(oneLine(sentenceIn(body)), 500);
  const message = `HTTP ${status}: ${complaint || "no reason given"}`;
  const traits = { status, complaint };
  const lasting = (code: ModelErrorCode): ModelError => new ModelError(code, message, traits);
  if (status === 429 && OVER_THE_RATE.test(complaint)) {
    return new ModelError("request_too_large", message, { ...traits, passesOn: true });
  }
  if (status === 402 || SPENT_QUOTA.test(whole)) {
    return new ModelError("rate_limited", `the account's quota is spent (${message})`, traits);
  }
  if (status === 401 || status === 403 || BAD_KEY.test(whole)) return lasting("auth_failed");
  if (status === 404) return lasting("not_found");
  if (status === 413 || (status !== 429 && OVERFLOW.test(whole))) return lasting("request_too_large");
  if (status < 500 && ![408, 409, 429].includes(status)) return lasting("invalid_request");
  const code = status === 429 || status === 529 || /overloaded/i.test(whole) ? "rate_limited" : "provider_error";
  return new ModelError(code, message, { ...traits, transient: true, retryAfterMs: retryAfterMs(whole, headers) });
}

/** Classifies an error that arrived with the status 200. Gateways put the status that it stands for in `code`. */
export function errorInStream(body: unknown): ModelError {
  const { code: status } = Object(body);
  if (Number.isInteger(status) && status >= 400 && status < 600) return refusal(status, body);
  const whole = JSON.stringify(body);
  const complaint = clipChars(oneLine(sentenceIn(body)), 500);
  const message = `the stream reported an error: ${complaint}`;
  if (OVERFLOW.test(whole)) return new ModelError("request_too_large", message, { complaint });
  if (SPENT_QUOTA.test(whole)) return new ModelError("rate_limited", `the account's quota is spent (${message})`);
  // The request's own fault must not count against the model's health.
  if (/"invalid_(request|prompt|image)/.test(whole)) return new ModelError("invalid_request", message, { complaint });
  const code = /overloaded|rate.?limit/i.test(whole) ? "rate_limited" : "provider_error";
  return new ModelError(code, message, { transient: true, complaint });
}

export function brokenStream(reason: string): ModelError {
  return new ModelError("provider_error", reason, { transient: true });
}

/** For a stream that ended with no stop reason, or with one that does not mean a finished reply. */
export function unfinished(stopReason: string | null | undefined, explanation?: string): ModelError {
  if (stopReason && /refusal|content_filter/.test(stopReason)) {
    const reason = clipChars(oneLine(explanation || stopReason), 500);
    const advice = "reword the request, or give the agent fallback_models";
    return new ModelError("invalid_request", `the provider declined to answer (${reason})`, { passesOn: true, advice });
  }
  return brokenStream(stopReason ? `the reply stopped for an unknown reason (${stopReason})` : "the reply broke off");
}

/** For anything else that a call throws: a refused connection, a reset, bytes that are not the protocol. */
export function transportFailure(error: unknown): ModelError {
  const reason = connectionReason(error);
  if (!/certificate/i.test(reason)) return brokenStream(`the connection failed: ${reason}`);
  const advice = "check the address, or name the authority's file in SSL_CERT_FILE or NODE_EXTRA_CA_CERTS";
  return new ModelError("provider_error", `its TLS certificate was refused (${reason})`, { passesOn: true, advice });
}
