import type { Tenant } from "../../store/tenants/tenants.ts";
import { Ledger } from "../billing/ledger.ts";
import type { Host } from "../host.ts";
import { DailyTokens } from "./daily_tokens.ts";
import { Limits, RateLimited, type Slot, type SlotHolder } from "./limits.ts";
import { type AccountOptions, RunAccount } from "./run_account.ts";

/** Everything that stands between a tenant and a model: its limits, its policy and its bill. */
export class Accounts {
  #limits: Limits;
  #tokens: DailyTokens;
  #ledger: Ledger;

  constructor(private host: Host, holder: SlotHolder) {
    const { config, db, metrics, log } = host;
    this.#limits = new Limits(config.env, db, holder, metrics, log);
    this.#tokens = new DailyTokens(db, log);
    this.#ledger = new Ledger(db, holder, log);
  }

  /** Admits a new run. Throws `RateLimited`, `QuotaExceeded` or `StorageFull`. */
  async admit(tenant: Tenant): Promise<Slot> {
    await this.host.storage.admit(tenant);
    return await this.admitCalls(tenant);
  }

  /** Admits a request that calls a model outside any run. Throws `RateLimited`. */
  async admitCalls(tenant: Tenant): Promise<Slot> {
    if (await this.#tokens.isSpent(tenant)) {
      this.host.metrics.count("rate_limited_total", { tenant: tenant.id, reason: "token_limit" });
      throw new RateLimited("token_limit", this.#tokens.secondsToReset, "this tenant has used its tokens for today");
    }
    return await this.#limits.admit(tenant.id, tenant.policy);
  }

  /** A slot for a run that was admitted earlier and now goes on; `undefined` while none is free, unless `force`. */
  retake(tenant: Tenant, force: boolean): Promise<Slot | undefined> {
    return this.#limits.retake(tenant, force);
  }

  open(options: AccountOptions): RunAccount {
    return new RunAccount(this.host, this.#tokens, this.#ledger, options);
  }

  async stop(): Promise<void> {
    await Promise.all([this.#limits.stop(), this.#tokens.stop(), this.#ledger.stop()]);
  }
}
