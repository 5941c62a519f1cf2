import { MemoryRelations, type Relation } from "../store/memory/relations.ts";
import type { TenantStore } from "../store/tenant_store.ts";

export interface Neighbourhood {
  /** Each entry's distance from the start, nearest first. */
  hops: Map<number, number>;
  /** The relations that were followed, or that join two of the entries before the last hop. */
  relations: Relation[];
  /** More entries were in reach than `maxEntries`. */
  isCut: boolean;
}

/** The active entries within `depth` relations of one, in either direction. */
export async function neighbourhood(
  store: TenantStore,
  start: number,
  depth: number,
  maxEntries: number,
): Promise<Neighbourhood> {
  const hops = new Map([[start, 0]]);
  const relations = new Map<number, Relation>();
  let isCut = false;
  for (let hop = 1; hop <= depth; hop++) {
    const frontier = [...hops.keys()].filter((id) => hops.get(id) === hop - 1);
    for (const relation of await store.of(MemoryRelations).touching(frontier)) {
      const reached = [relation.source_id, relation.target_id].find((id) => !hops.has(id));
      if (reached && hops.size >= maxEntries) {
        isCut = true;
        continue;
      }
      if (reached) hops.set(reached, hop);
      relations.set(relation.id, relation);
    }
  }
  return { hops, relations: [...relations.values()], isCut };
}
