import type { Failure } from "../../agent/errors.ts";
import type { ErrorEvent } from "../../agent/events.ts";
import { within } from "../../base/async.ts";
import { BoundedMap } from "../../base/bounded_map.ts";
import { messageOf } from "../../base/errors.ts";
import type { Log } from "../../base/log.ts";
import type { Tenant, Tenants } from "../../store/tenants/tenants.ts";
import { PHRASES } from "../failures.ts";
import type { Reply } from "./post.ts";

const EST_OUTPUT_TOKENS = 4096;
/** While the service is silent, it is tried this often, and nobody waits for the try. */
const PROBE_EVERY_MS = 5000;
/** A call that fails sooner than this has kept nobody waiting. */
const SLOW_FAILURE_MS = 1000;
const MODELS_PER_TENANT = 32;

/** The billing service has turned a token away. */
export class TokenRejected extends Error {
  constructor(readonly status: 401 | 403, message: string) {
    super(message);
  }
}

/** Why a model may not be called, with the fields for the run's `error` event. */
export type Denial = Failure & Partial<ErrorEvent>;

const text = (value: unknown): string | undefined => typeof value === "string" && value ? value : undefined;
const amount = (value: unknown): number | undefined => typeof value === "number" ? value : undefined;

function toDenial({ status, json }: Reply): Denial | undefined {
  const verdict = status === 200 ? json : undefined;
  if (verdict?.allow === true) return undefined;
  return {
    code: "billing_denied",
    message: text(json?.message) ?? PHRASES.billing_denied,
    reason: verdict ? text(verdict.reason) : text(json?.error) ?? "billing_error",
    estimated_cost_micro_cents: amount(verdict?.estimated_cost_micro_cents) ?? 0,
    credit_balance_micro_cents: amount(verdict?.credit_balance_micro_cents) ?? 0,
    plan_remaining_micro_cents: verdict ? amount(verdict.plan_remaining_micro_cents) : 0,
    total_budget_micro_cents: verdict ? amount(verdict.total_budget_micro_cents) : 0,
  };
}

/** What a proxy answers for a service that is down or slow, as opposed to an error that the service names. */
const isGatewayError = ({ status, json }: Reply): boolean =>
  [408, 502, 503, 504].includes(status) && !text(json?.error);

/** The client of an operator's billing service. While the service is away, its last verdict on each tenant stands. */
export class Billing {
  #workspaces = new BoundedMap<string, { id: string; expiresAt: number }>(50_000);
  #validating = new Map<string, Promise<string>>();
  /** For each tenant, the last verdicts on its models. */
  #verdicts = new BoundedMap<number, BoundedMap<string, Denial | undefined>>(50_000);
  /** Set while the service keeps its callers waiting. */
  #nextProbeAt?: number;

  constructor(private url: string, private tenants: Tenants, private log: Log) {}

  /** Throws if the service cannot be reached in time. */
  async post(path: string, body: string): Promise<Reply> {
    return (await import("./post.ts")).postJson(`${this.url}/v1/runtime/${path}`, body);
  }

  /** The service's reply, or why there is none. */
  async #ask(path: string, body: object): Promise<Reply | string> {
    if (this.#nextProbeAt === undefined) return await this.#try(path, body);
    if (performance.now() >= this.#nextProbeAt) {
      this.#nextProbeAt = Infinity;
      this.#try(path, body);
    }
    return "the service has stopped answering";
  }

  async #try(path: string, body: object): Promise<Reply | string> {
    const began = performance.now();
    const send = (): Promise<Reply> => this.post(path, JSON.stringify(body));
    const reply = await send().then((first) => first.status === 408 ? send() : first).catch(messageOf);
    const isSilent = (typeof reply === "string" || isGatewayError(reply)) &&
      performance.now() - began > SLOW_FAILURE_MS;
    this.#nextProbeAt = isSilent ? performance.now() + PROBE_EVERY_MS : undefined;
    return reply;
  }

  /** A verdict holds whether or not it can be kept, and nobody waits long for a database that is locked. */
  async #note(...answer: Parameters<Tenants["noteBilling"]>): Promise<void> {
    const failed = (error: unknown): void => this.log.warn("billing_verdict_not_kept", { error: messageOf(error) });
    await within(SLOW_FAILURE_MS, this.tenants.noteBilling(...answer).catch(failed));
  }

  /** The workspace that pays for a token's requests, or `""` if none is known. Throws `TokenRejected`. */
  workspaceOf(tenant: Tenant, token: string, tokenHash: string): Promise<string> | string {
    const cached = this.#workspaces.get(tokenHash);
    if (cached && cached.expiresAt > Date.now()) return cached.id;
    const validating = this.#validating.get(tokenHash) ??
      this.#validate(tenant, token, tokenHash).finally(() => this.#validating.delete(tokenHash));
    this.#validating.set(tokenHash, validating);
    return validating;
  }

  async #validate(tenant: Tenant, token: string, tokenHash: string): Promise<string> {
    const reply = await this.#ask("auth/validate", { token });
    const { status, json } = typeof reply === "string" ? { status: 0, json: undefined } : reply;
    const id = status === 200 && text(json?.workspace_id);
    if (id) {
      await this.#note(tenant, "workspace_id", id);
      await this.#note(tenant, "token_refusal", "");
      const expiresAt = Date.now() + Math.max(1, amount(json?.ttl_seconds) ?? 60) * 1000;
      this.#workspaces.set(tokenHash, { id, expiresAt });
    } else if (status === 401 || status === 403) {
      const message = status === 401 ? "billing service rejected token" : text(json?.message) ?? "tenant not active";
      await this.#note(tenant, "token_refusal", JSON.stringify({ status, message }));
    } else {
      const error = typeof reply === "string" ? reply : `HTTP ${status} with no workspace_id`;
      this.log.warn("billing_validate_failed", { tenant: tenant.id, error });
    }
    if (!tenant.token_refusal) return tenant.workspace_id;
    const refusal = JSON.parse(tenant.token_refusal);
    throw new TokenRejected(refusal.status, refusal.message);
  }

  /** Why a run may not call this model, if it may not. A service that errs denies it. */
  async check(tenant: Tenant, requestId: string, model: string, promptTokens: number): Promise<Denial | undefined> {
    const reply = await this.#ask("quota/check", {
      workspace_id: tenant.workspace_id,
      model,
      est_input_tokens: promptTokens,
      est_output_tokens: EST_OUTPUT_TOKENS,
      request_id: requestId,
    });
    const known = this.#verdicts.get(tenant.id) ?? new BoundedMap<string, Denial | undefined>(MODELS_PER_TENANT);
    if (typeof reply === "string" || (isGatewayError(reply) && known.size)) {
      const error = typeof reply === "string" ? reply : `HTTP ${reply.status}`;
      this.log.warn("billing_quota_failed", { request_id: requestId, error });
      return lastDenial(tenant) ?? known.get(model);
    }
    const denial = toDenial(reply);
    if (reply.status === 200 && reply.json) {
      this.#verdicts.set(tenant.id, known.set(model, denial));
      await this.#note(tenant, "quota_refusal", denial ? JSON.stringify(denial) : "");
    }
    return denial;
  }
}

function lastDenial({ token_refusal, quota_refusal }: Tenant): Denial | undefined {
  if (token_refusal) return { code: "billing_denied", message: JSON.parse(token_refusal).message };
  return quota_refusal ? JSON.parse(quota_refusal) : undefined;
}
