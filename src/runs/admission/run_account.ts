import type { Agent } from "../../agent/definition/agent.ts";
import { type Failure, TurnError } from "../../agent/errors.ts";
import type { TokenUsage, TurnEvent } from "../../agent/events.ts";
import type { AnyWrit } from "../../agent/writ.ts";
import { abortable } from "../../base/async.ts";
import { estimatePrompt } from "../../models/tokens.ts";
import type { Message } from "../../models/types.ts";
import { StorageFull } from "../../store/sql/sql.ts";
import { QuotaExceeded } from "../../store/tenant_store.ts";
import { type Tenant, Tenants } from "../../store/tenants/tenants.ts";
import type { Denial } from "../billing/billing.ts";
import type { Ledger } from "../billing/ledger.ts";
import { type PlannedCall, RunBill } from "../billing/run_bill.ts";
import type { DatabaseRetry } from "../database_retry.ts";
import type { Host } from "../host.ts";
import { isModelAllowed } from "./allowed_models.ts";
import type { DailyTokens } from "./daily_tokens.ts";

/** An open run goes by a policy that is at most this old. */
const POLICY_AGE_MS = 500;
/** Each event is stored in the log, and most of what it tells of also in a history, a reply or a file. */
const STORED_BYTES_PER_CHAR = 2;

export interface AccountOptions {
  /** As it was read just now. */
  tenant: Tenant;
  requestId: string;
  signal: AbortSignal;
  /** 1, and more each time that the run is taken up again, so that its usage records keep apart. */
  attempt?: number;
  withRetry?: DatabaseRetry;
  /** For a request that only reads, and so goes on when storage is full. */
  storesNothing?: boolean;
}

/** Holds one run to its tenant's policy, and bills it. */
export class RunAccount {
  #tenant: Tenant;
  #readAt = performance.now();
  #bill?: RunBill;
  /** The billing service's verdict on each model that the run has wanted. */
  #verdicts = new Map<string, Promise<Denial | undefined>>();
  #denial?: Denial;
  #withRetry: DatabaseRetry;

  constructor(private host: Host, private tokens: DailyTokens, ledger: Ledger, private options: AccountOptions) {
    const { tenant, requestId, attempt = 1, withRetry = (work) => work(false) } = options;
    this.#tenant = tenant;
    this.#withRetry = withRetry;
    if (host.billing && tenant.workspace_id) this.#bill = new RunBill(ledger, tenant.workspace_id, requestId, attempt);
  }

  /** Throws if the run's first call would be refused, so that a refused run leaves no trace in a history. */
  async admitTurn(agent: Agent, writs: readonly AnyWrit[], messages: readonly Message[]): Promise<void> {
    if (!this.#bill && !this.#tenant.policy.models) return;
    const system = JSON.stringify(agent) + writs.map(({ usage }) => usage).join("\n");
    const model = agent.model || await this.host.models.defaultModel();
    await this.#checkModel(model, estimatePrompt({ system, messages }));
  }

  /** For `TurnOptions.admit`: throws a `TurnError` unless this attempt at a call may be made. */
  readonly admit = async (call: PlannedCall): Promise<void> => {
    await this.#withRetry(() => this.#checkAllowances());
    await this.#checkModel(call.model, call.promptTokens);
    const bill = this.#bill;
    if (bill) await this.#withRetry(() => bill.begin(call));
  };

  /** Takes every event of the run, as it is emitted. */
  record(event: TurnEvent): void {
    this.#bill?.record(event);
    if (event.type === "token_usage") this.#count(event);
    const text = "delta" in event
      ? event.delta
      : "content" in event
      ? event.content
      : "result" in event && event.result;
    if (text) this.host.storage.add(this.#tenant.id, text.length * STORED_BYTES_PER_CHAR);
  }

  /** Stores what the run owes. Returns its failure, with all that the billing service said if it was a denial. */
  async close(failure?: Failure): Promise<Failure | Denial | undefined> {
    await this.#bill?.close();
    return failure?.code === "billing_denied" ? this.#denial ?? failure : failure;
  }

  async #checkAllowances(): Promise<void> {
    const { db, storage } = this.host;
    if (performance.now() - this.#readAt > POLICY_AGE_MS) {
      this.#tenant = await new Tenants(db).get(this.#tenant.id) ?? this.#tenant;
      this.#readAt = performance.now();
    }
    if (await this.tokens.isSpent(this.#tenant)) {
      const limit = this.#tenant.policy.tokens_per_day;
      throw new TurnError("budget_exceeded", `this tenant has used its ${limit} tokens for today, in UTC`);
    }
    if (this.options.storesNothing) return;
    await storage.admit(this.#tenant).catch((error) => {
      if (error instanceof StorageFull) throw new TurnError("interrupted", "the server's storage is full");
      throw error instanceof QuotaExceeded ? new TurnError("budget_exceeded", error.message) : error;
    });
  }

  async #checkModel(model: string, promptTokens: number): Promise<void> {
    const { models, billing } = this.host;
    const { requestId, signal } = this.options;
    if (!isModelAllowed(this.#tenant.policy, models, model)) {
      throw new TurnError("model_not_allowed", `this tenant may not use ${model}; /v1/models lists those that it may`);
    }
    if (!billing || !this.#bill) return;
    const verdict = this.#verdicts.get(model) ?? billing.check(this.#tenant, requestId, model, promptTokens);
    this.#verdicts.set(model, verdict);
    const denial = await abortable(verdict, signal);
    if (!denial) return;
    this.#denial = denial;
    throw new TurnError(denial.code, denial.message);
  }

  #count(usage: TokenUsage): void {
    const { input_tokens: input, output_tokens: output, cache_read_tokens, cache_create_tokens } = usage;
    const kinds = { input, output, cache_read: cache_read_tokens, cache_create: cache_create_tokens };
    for (const [kind, tokens] of Object.entries(kinds)) {
      if (!tokens) continue;
      this.host.metrics.count("tokens_total", { tenant: this.#tenant.id, kind }, tokens);
      this.tokens.add(this.#tenant.id, Math.ceil(tokens));
    }
  }
}
