import type { TokenUsage } from "../../agent/events.ts";
import { BoundedMap } from "../../base/bounded_map.ts";
import { messageOf } from "../../base/errors.ts";
import type { Log } from "../../base/log.ts";
import { byteLength } from "../../base/text.ts";
import type { Tenant, Tenants } from "../../store/tenants/tenants.ts";
import type { UsageRecord } from "../../store/tenants/usage_records.ts";
import type { Reply } from "./post.ts";
import type { Ending } from "../log/ending.ts";
import { PHRASES } from "../failures.ts";

/** The billing service has turned a token away. */
export class TokenRejected extends Error {
  constructor(readonly status: 401 | 403, message: string) {
    super(message);
  }
}

const text = (value: unknown): string | undefined => typeof value === "string" && value ? value : undefined;
const amount = (value: unknown): number | undefined => typeof value === "number" ? value : undefined;

export function usageRecord(
  id: string,
  workspaceId: string,
  agentId: string,
  depth: number,
  usage: TokenUsage,
): UsageRecord {
  const { model, input_tokens, output_tokens, cache_read_tokens: cached_tokens } = usage;
  const fields = { model, input_tokens, output_tokens, agent_id: agentId, cached_tokens, depth: depth || undefined };
  return { id, body: JSON.stringify({ request_id: id, workspace_id: workspaceId, ...fields }) };
}

/** The client of an operator's billing service. An outage there never takes tenants' service down with it. */
export class Billing {
  #workspaces = new BoundedMap<string, { id: string; expiresAt: number }>(50_000);
  #validating = new Map<string, Promise<string>>();

  constructor(private url: string, private tenants: Tenants, private log: Log) {}

  /** Throws if the service cannot be reached in time. */
  async post(path: string, body: string): Promise<Reply> {
    return (await import("./post.ts")).postJson(`${this.url}/v1/runtime/${path}`, body);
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
    const reply = await this.post("auth/validate", JSON.stringify({ token })).catch(messageOf);
    const { status, json } = typeof reply === "string" ? { status: 0, json: undefined } : reply;
    if (status === 401) throw new TokenRejected(401, "billing service rejected token");
    if (status === 403) throw new TokenRejected(403, text(json?.message) ?? "tenant not active");
    const id = status === 200 && text(json?.workspace_id);
    if (!id) {
      const error = typeof reply === "string" ? reply : `HTTP ${status} with no workspace_id`;
      this.log.warn("billing_validate_failed", { tenant: tenant.id, error });
      return tenant.workspace_id;
    }
    if (id !== tenant.workspace_id) await this.tenants.setWorkspace(tenant.id, id);
    this.#workspaces.set(tokenHash, {
      id,
      expiresAt: Date.now() + Math.max(1, amount(json?.ttl_seconds) ?? 60) * 1000,
    });
    return id;
  }

  /** Why a run may not start, if it may not. A service that cannot be reached denies nothing; one that errs does. */
  async denial(workspaceId: string, requestId: string, model: string, message: string): Promise<Ending["failure"]> {
    if (!workspaceId) return undefined;
    const estimate = { est_input_tokens: Math.floor(byteLength(message) / 3), est_output_tokens: 4096 };
    let reply: Reply;
    try {
      reply = await this.post(
        "quota/check",
        JSON.stringify({ workspace_id: workspaceId, model, ...estimate, request_id: requestId }),
      );
    } catch (error) {
      this.log.warn("billing_quota_failed", { request_id: requestId, error: messageOf(error) });
      return undefined;
    }
    const { status, json } = reply;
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
}
