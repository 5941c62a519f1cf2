import { BoundedMap } from "../../base/bounded_map.ts";
import { formatBytes } from "../../base/text.ts";
import type { Config } from "../../config/config.ts";
import { type Database, StorageFull } from "../../store/sql/sql.ts";
import { QuotaExceeded } from "../../store/tenant_store.ts";
import { storedBytes } from "../../store/tenants/data/size.ts";
import type { Tenant } from "../../store/tenants/tenants.ts";

const MIN_REFRESH_MS = 1000;
/** Measuring a tenant takes at most about one part in this many of the server's time. */
const REST_FACTOR = 10;

/** A tenant's size when it was last measured, plus what this server has since let it add. */
class Tally {
  bytes = 0;
  /** The part of `bytes` that a measurement may not find yet. */
  #onTheWay = 0;
  #measuredAt = -Infinity;
  #restMs = 0;
  #measuring?: Promise<void>;

  constructor(private measure: () => Promise<number>) {}

  /** Measures again, unless that was done within `maxAgeMs` or too lately for what it costs. */
  async refresh(maxAgeMs: number): Promise<void> {
    if (performance.now() - this.#measuredAt < Math.max(maxAgeMs, this.#restMs)) return;
    await (this.#measuring ??= this.#measureNow().finally(() => this.#measuring = undefined));
  }

  async #measureNow(): Promise<void> {
    const [began, before] = [performance.now(), this.bytes - this.#onTheWay];
    const measured = await this.measure();
    this.bytes += measured - before;
    this.#measuredAt = performance.now();
    this.#restMs = (this.#measuredAt - began) * REST_FACTOR;
  }

  claim(bytes: number, settled?: Promise<void>): void {
    this.bytes += bytes;
    if (!settled) return;
    this.#onTheWay += bytes;
    settled.then(() => this.#onTheWay -= bytes);
  }

  /** The size may have fallen, so the next refusal should not rest on it. */
  doubt(): void {
    this.#restMs = 0;
  }
}

/** Decides whether a tenant may store more. Only tenants that have a limit are ever measured. */
export class StorageQuota {
  #defaultLimit: number;
  #tallies = new BoundedMap<number, Tally>(50_000);

  constructor(private config: Config, private db: Database) {
    this.#defaultLimit = config.env.number("ARBITER_TENANT_MAX_STORAGE_BYTES", 0, { whole: true });
  }

  /**
   * Counts `bytes` against the tenant's limit, or throws `QuotaExceeded`, or `StorageFull` for the disk itself.
   * `settled` resolves once they are stored, or never will be.
   */
  async admit({ id, policy }: Tenant, bytes = 0, settled?: Promise<void>): Promise<void> {
    if (await this.db.hasRoom?.() === false) throw new StorageFull("the disk is nearly full");
    const limit = policy.max_storage_bytes ?? this.#defaultLimit;
    if (!limit) return;
    const tally = this.#tallies.get(id) ?? new Tally(() => storedBytes(this.db, this.config.home, id));
    this.#tallies.set(id, tally);
    const fits = (): boolean => tally.bytes + Math.max(bytes, 1) <= limit;
    await tally.refresh(fits() ? MIN_REFRESH_MS : 0);
    if (!fits()) {
      const sizes = `this tenant holds ${formatBytes(tally.bytes)} and may hold ${formatBytes(limit)}`;
      throw new QuotaExceeded(`storage limit reached: ${sizes}; delete something first`);
    }
    tally.claim(bytes, settled);
  }

  /** Counts bytes that are being stored in any case. */
  add(tenantId: number, bytes: number): void {
    const tally = this.#tallies.get(tenantId);
    if (tally) tally.bytes += bytes;
  }

  noteDeletion(tenantId: number): void {
    this.#tallies.get(tenantId)?.doubt();
  }
}
