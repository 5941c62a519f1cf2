import { UserError } from "../base/errors.ts";
import type { Sql } from "./sql/sql.ts";

/** A tenant holds as much of something as it may. */
export class QuotaExceeded extends UserError {}

/** One kind of a tenant's data. Every statement in a subclass must be bound to `tenantId`. */
export class TenantTable {
  constructor(protected readonly sql: Sql, protected readonly tenantId: number) {}
}

/** The database as one tenant sees it: `store.of(Conversations).get(7)` cannot find another tenant's. */
export class TenantStore {
  constructor(private sql: Sql, readonly tenantId: number) {}

  of<Table>(table: new (sql: Sql, tenantId: number) => Table): Table {
    return new table(this.sql, this.tenantId);
  }

  /** See `Sql.transaction`: `work` must use the store that it is given. */
  transaction<T>(work: (store: TenantStore) => Promise<T>): Promise<T> {
    return this.sql.transaction((tx) => work(new TenantStore(tx, this.tenantId)));
  }
}
