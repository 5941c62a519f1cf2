import { first } from "../sql/sql.ts";
import { TenantTable } from "../tenant_store.ts";

/** Chooses the rows that hold for one run. Its parameters are the tenant and the run. */
export const FORMER_FOR_RUN = "tenant_id = ? AND ? BETWEEN first_run_id AND last_run_id";
/** The unary plus keeps SQLite on the small index of running requests. */
const OPEN_RUNS = "SELECT +id AS run_id FROM requests WHERE state = 'running' AND durable = 1 AND +tenant_id = ?";
const COLUMNS = "tenant_id, id, first_run_id, last_run_id, role, definition, updated_at";

/**
 * What a tenant's agents were before they changed, for the durable runs that had started by then. One row serves all
 * the runs that started between two changes, so a run costs no copy and a change costs at most one.
 */
export class FormerAgents extends TenantTable {
  /** `undefined` if the agent is as it was when the run started. A `null` definition says that it did not exist. */
  get(id: string, runId: number): Promise<{ definition: string | null } | undefined> {
    const text = `SELECT definition FROM former_agents WHERE ${FORMER_FOR_RUN} AND id = ?`;
    return first(this.sql, text, [this.tenantId, runId, id]);
  }

  /** Inside the transaction that is about to replace or delete the agent. */
  keep(id: string): Promise<void> {
    return this.#add(id, "role, definition, updated_at");
  }

  /** Inside the transaction that has created the agent. */
  keepAbsence(id: string): Promise<void> {
    return this.#add(id, "'', NULL, 0");
  }

  async #add(id: string, values: string): Promise<void> {
    const [{ served, latest }] = await this.sql.all<{ served: number; latest: number }>(
      `SELECT (SELECT coalesce(max(last_run_id), 0) FROM former_agents WHERE tenant_id = ? AND id = ?) AS served,
         (SELECT coalesce(max(run_id), 0) FROM (${OPEN_RUNS}) AS runs) AS latest`,
      [this.tenantId, id, this.tenantId],
    );
    if (latest <= served) return;
    await this.sql.run(
      `INSERT INTO former_agents (${COLUMNS})
       SELECT tenant_id, id, ?, ?, ${values} FROM agents WHERE tenant_id = ? AND id = ?`,
      [served + 1, latest, this.tenantId, id],
    );
  }

  /** Removes the rows that serve no open run. */
  async prune(): Promise<void> {
    await this.sql.run(
      `DELETE FROM former_agents WHERE tenant_id = ? AND NOT EXISTS (WITH runs AS MATERIALIZED (${OPEN_RUNS})
         SELECT 1 FROM runs WHERE run_id BETWEEN first_run_id AND last_run_id)`,
      [this.tenantId, this.tenantId],
    );
  }
}
