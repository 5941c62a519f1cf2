export const MAX_WAITING_IN_MEMORY = 200;

/** The runs that wait for a person in this server's memory with no slot. Nothing else would limit their number. */
export class WaitingRoom {
  #byTenant = new Map<number, Set<object>>();

  /** False if the tenant has no place left. Either call may be repeated. */
  enter(tenantId: number, run: object): boolean {
    const runs = this.#byTenant.get(tenantId) ?? new Set();
    if (runs.size < MAX_WAITING_IN_MEMORY) this.#byTenant.set(tenantId, runs.add(run));
    return runs.has(run);
  }

  leave(tenantId: number, run: object): void {
    const runs = this.#byTenant.get(tenantId);
    if (runs?.delete(run) && !runs.size) this.#byTenant.delete(tenantId);
  }
}
