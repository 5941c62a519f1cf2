import { UserError } from "../base/errors.ts";
import { Conversations } from "../store/conversations/conversations.ts";
import { type Entry, type EntryFields, MemoryEntries } from "../store/memory/entries.ts";
import { type Link, MemoryRelations, type Relation } from "../store/memory/relations.ts";
import type { TenantStore } from "../store/tenant_store.ts";
import { type Ask, findOutdated, suggestTags, type Superseding, type Tagging } from "./enrichment.ts";
import { similarTo } from "./search.ts";
import { indexEntry } from "./terms.ts";

const SUPERSEDE_CANDIDATES = 5;

export interface AddOptions {
  /** Entries that the new one replaces. With any, no model is asked which it does. */
  supersedesIds?: readonly number[];
  /** The models of the optional steps. */
  autoTag?: string;
  supersede?: string;
}

export interface AddedEntry extends Entry {
  supersedes_manual?: { requested: number[]; invalidated: number[] };
  auto_tag?: Tagging;
  supersede?: Superseding;
}

export class DuplicateRelation extends UserError {
  constructor(readonly existingId: number) {
    super(`that relation already exists, as #${existingId}`);
  }
}

/** Each key is a field of the request, so that a refusal can name it. */
interface References {
  artifact_id?: number | null;
  conversation_id?: number | null;
  supersedes_ids?: readonly number[];
}

async function checkActive(store: TenantStore, field: string, ids: readonly number[]): Promise<void> {
  const active = ids.length ? await store.of(MemoryEntries).some(ids) : [];
  const missing = ids.find((id) => !active.some((entry) => entry.id === id));
  if (missing !== undefined) throw new UserError(`${field}: there is no active entry #${missing}`);
}

async function checkReferences(store: TenantStore, references: References): Promise<void> {
  const { artifact_id, conversation_id, supersedes_ids = [] } = references;
  if (artifact_id && !await store.of(MemoryEntries).holdArtifact(artifact_id)) {
    throw new UserError(`artifact_id: there is no artifact #${artifact_id}`);
  }
  if (conversation_id && !await store.of(Conversations).get(conversation_id)) {
    throw new UserError(`conversation_id: there is no conversation #${conversation_id}`);
  }
  await checkActive(store, "supersedes_ids", supersedes_ids);
}

/** The changes that can be made to a tenant's graph. Each is whole or not made; a refusal is a `UserError`. */
export class MemoryGraph {
  constructor(private store: TenantStore) {}

  #change<T>(work: (entries: MemoryEntries, tx: TenantStore) => Promise<T>): Promise<T> {
    return this.store.transaction(async (tx) => {
      const entries = tx.of(MemoryEntries);
      await entries.lock();
      return work(entries, tx);
    });
  }

  async add(fields: EntryFields, { supersedesIds, autoTag, supersede }: AddOptions, ask: Ask): Promise<AddedEntry> {
    const replaced = [...new Set(supersedesIds)];
    const references = { ...fields, supersedes_ids: replaced };
    // Checked early as well, so that no model is paid to tag an entry that will be refused.
    if (autoTag) await checkReferences(this.store, references);
    const auto_tag = autoTag ? await suggestTags(ask, autoTag, fields) : undefined;
    const tagged = { ...fields, tags: [...fields.tags, ...auto_tag?.added ?? []] };
    const indexed = indexEntry(tagged);
    const entry = await this.#change(async (entries, tx) => {
      await checkReferences(tx, references);
      const entry = await entries.insert(tagged, indexed);
      for (const target_id of replaced) {
        await tx.of(MemoryRelations).insert({ source_id: entry.id, target_id, relation: "supersedes" });
        await entries.invalidate(target_id);
      }
      return entry;
    });
    if (replaced.length) {
      return { ...entry, auto_tag, supersedes_manual: { requested: replaced, invalidated: replaced } };
    }
    return { ...entry, auto_tag, supersede: supersede ? await this.#retireOutdated(entry, supersede, ask) : undefined };
  }

  async #retireOutdated(entry: Entry, model: string, ask: Ask): Promise<Superseding> {
    const report = await findOutdated(ask, model, entry, await similarTo(this.store, entry, SUPERSEDE_CANDIDATES));
    const invalidated: number[] = [];
    for (const id of report.invalidated) if (await this.invalidate(id)) invalidated.push(id);
    return { ...report, invalidated };
  }

  /** `undefined` unless the entry is active. */
  edit(id: number, changes: Partial<Omit<EntryFields, "conversation_id" | "created_at">>): Promise<Entry | undefined> {
    return this.#change(async (entries, tx) => {
      const old = await entries.get(id);
      if (!old) return undefined;
      await checkReferences(tx, changes);
      const entry = { ...old, ...changes };
      // The artifact may have been deleted since the entry was read.
      if (entry.artifact_id && !await entries.holdArtifact(entry.artifact_id)) entry.artifact_id = null;
      return entries.update(entry, indexEntry(entry));
    });
  }

  /** False if the entry is missing or already invalid. */
  invalidate(id: number, when?: number): Promise<boolean> {
    return this.#change((entries) => entries.invalidate(id, when));
  }

  delete(id: number): Promise<boolean> {
    return this.#change((entries) => entries.delete(id));
  }

  link(link: Link): Promise<Relation> {
    return this.#change(async (_entries, tx) => {
      if (link.source_id === link.target_id) throw new UserError("target_id: an entry cannot be related to itself");
      for (const end of ["source_id", "target_id"] as const) await checkActive(tx, end, [link[end]]);
      const relations = tx.of(MemoryRelations);
      const [existing] = await relations.list(link, 1);
      if (existing) throw new DuplicateRelation(existing.id);
      return relations.insert(link);
    });
  }
}
