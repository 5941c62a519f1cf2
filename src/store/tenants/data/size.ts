import { tenantPads } from "../../memory/tenant_pads.ts";
import type { Database } from "../../sql/sql.ts";
import { spansOf } from "./spans.ts";
import { DATA_TABLES } from "./tables.ts";

/** About how many bytes a tenant's rows and scratchpads take. */
export async function storedBytes(db: Database, home: string, tenantId: number): Promise<number> {
  let total = 0;
  for (const table of DATA_TABLES.filter(({ kind }) => kind)) {
    for await (const { bytes } of spansOf(db, table, tenantId)) total += bytes;
  }
  for (const { size } of await tenantPads(db, home, tenantId).list({ withConversations: true })) total += size;
  return total;
}
