import type { Log } from "../../base/log.ts";
import { randomHex } from "../../base/text.ts";
import type { Env } from "../../config/env.ts";
import { Allowances } from "../../store/tenants/allowances.ts";
import type { Database } from "../../store/sql/sql.ts";
import { TenantStore } from "../../store/tenant_store.ts";
import type { TenantPolicy } from "../../store/tenants/policy.ts";
import type { Tenant } from "../../store/tenants/tenants.ts";
import { PeriodicTask } from "../../base/periodic_task.ts";
import type { Metrics } from "../observers/metrics.ts";

export class RateLimited extends Error {
  constructor(
    readonly reason:
      | "concurrent_request_limit"
      | "rate_limit"
      | "token_limit"
      | "follower_limit"
      | "upload_limit"
      | "read_limit",
    readonly retryAfterSeconds: number,
    message = "rate limit exceeded",
  ) {
    super(message);
  }
}

/** A place under a tenant's concurrency limit. */
export interface Slot {
  /** Never rejects: a slot that cannot be freed now is freed later. */
  free(): Promise<void>;
  /** Frees it as part of a transaction. */
  freeIn(store: TenantStore): Promise<void>;
}

/** The server that slots are taken for. They are freed with its lease, should it die. */
export interface SlotHolder {
  /** The id under which the server now holds its lease. */
  current(): Promise<string>;
}

const UNCOUNTED: Slot = { free: () => Promise.resolve(), freeIn: () => Promise.resolve() };

/** Each tenant's concurrency and rate limits. They are kept in the database, so they hold across servers. */
export class Limits {
  #maxConcurrent: number;
  #perMinute: number;
  #burst: number;
  #toFree = new Set<() => Promise<void>>();
  #freeing: PeriodicTask;

  constructor(env: Env, private db: Database, private holder: SlotHolder, private metrics: Metrics, log: Log) {
    this.#maxConcurrent = env.number("ARBITER_TENANT_MAX_CONCURRENT", 0, { whole: true });
    this.#perMinute = env.number("ARBITER_TENANT_RATE_PER_MIN", 0);
    this.#burst = env.number("ARBITER_TENANT_RATE_BURST", 0);
    this.#freeing = new PeriodicTask("slot_release", log, async () => {
      for (const free of this.#toFree) await free().then(() => this.#toFree.delete(free));
    }).every(1000);
  }

  /** Admits one run or model call, or throws `RateLimited`. */
  async admit(tenantId: number, policy: TenantPolicy): Promise<Slot> {
    const { max_concurrent: maxConcurrent = this.#maxConcurrent, rate_per_min: perMinute = this.#perMinute } = policy;
    if (!maxConcurrent && !perMinute) return UNCOUNTED;
    // The server's burst goes with the server's rate.
    const burst = Math.max(1, policy.rate_per_min ?? (this.#burst || perMinute));
    try {
      return await this.#take(tenantId, maxConcurrent, async (allowances) => {
        const wait = perMinute ? await allowances.takeToken(perMinute, burst) : undefined;
        if (wait !== undefined) throw new RateLimited("rate_limit", Math.floor(wait) + 1);
      });
    } catch (error) {
      if (error instanceof RateLimited) {
        this.metrics.count("rate_limited_total", { tenant: tenantId, reason: error.reason });
      }
      throw error;
    }
  }

  /** Takes a slot alone. With `force` it is taken even past the limit. */
  async retake({ id, policy }: Tenant, force: boolean): Promise<Slot | undefined> {
    const maxConcurrent = policy.max_concurrent ?? this.#maxConcurrent;
    if (!maxConcurrent) return UNCOUNTED;
    return await this.#take(id, force ? Infinity : maxConcurrent).catch((error) => {
      if (error instanceof RateLimited) return undefined;
      throw error;
    });
  }

  /** `also` runs in the same transaction, and may throw `RateLimited` too. */
  async #take(
    tenantId: number,
    maxConcurrent: number,
    also?: (allowances: Allowances) => Promise<void>,
  ): Promise<Slot> {
    const store = new TenantStore(this.db, tenantId);
    const id = randomHex(8);
    const serverId = await this.holder.current();
    const slot = maxConcurrent ? this.#slot(store, id) : UNCOUNTED;
    try {
      // A power cut ends every run, so its slots and its last few tokens need not reach the disk.
      await this.db.transaction(async (tx) => {
        const allowances = new Allowances(tx, tenantId);
        await allowances.lock();
        if (maxConcurrent) {
          if (await allowances.slotsInUse() >= maxConcurrent) throw new RateLimited("concurrent_request_limit", 1);
          await allowances.takeSlot(id, serverId);
        }
        await also?.(allowances);
      }, { syncLater: true });
      return slot;
    } catch (error) {
      // The commit may have arrived although its answer did not.
      if (!(error instanceof RateLimited)) slot.free();
      throw error;
    }
  }

  #slot(store: TenantStore, id: string): Slot {
    const freeIn = (tx: TenantStore): Promise<void> => tx.of(Allowances).freeSlot(id);
    const free = (): Promise<void> => freeIn(store);
    return { freeIn, free: () => free().catch(() => void this.#toFree.add(free)) };
  }

  stop(): Promise<void> {
    return this.#freeing.stop();
  }
}
