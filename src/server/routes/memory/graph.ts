import * as z from "zod";
import { epochSeconds } from "../../../base/time.ts";
import type { Ask } from "../../../memory/enrichment.ts";
import { DuplicateRelation, MemoryGraph } from "../../../memory/graph.ts";
import { type Decay, DEFAULT_DECAY } from "../../../memory/scoring.ts";
import { search, type SearchResult } from "../../../memory/search.ts";
import { meteredAsk } from "../../../runs/billing/metered_ask.ts";
import { type Artifact, Artifacts } from "../../../store/conversations/artifacts.ts";
import { Conversations } from "../../../store/conversations/conversations.ts";
import { type Entry, type EntryType, MemoryEntries } from "../../../store/memory/entries.ts";
import { MemoryRelations } from "../../../store/memory/relations.ts";
import { found, HttpError } from "../../http/errors.ts";
import { deleted, deletedSchema, limit, queryInt } from "../../http/fields.ts";
import { jsonStream } from "../../http/json_stream.ts";
import { type Call, route } from "../../http/route.ts";
import {
  addedEntrySchema,
  entryChangesSchema,
  entryListSchema,
  entryQuerySchema,
  entrySchema,
  linkedEntrySchema,
  linkSchema,
  moment,
  newEntrySchema,
  relationKind,
  relationSchema,
  typeList,
} from "./schemas.ts";

type EntryQuery = z.infer<typeof entryQuerySchema>;

/** Does `work` with a metered model. Only a request that names a model counts against the tenant's rate limits. */
async function withModel<T>(call: Call, namesModel: boolean, work: (ask: Ask) => Promise<T>): Promise<T> {
  const { tenant, services } = call;
  const slot = namesModel ? await services.runs.accounts.admitCalls(tenant) : undefined;
  try {
    return await work(meteredAsk(services, services.runs, { tenant, agentId: "memory", signal: services.stopping }));
  } finally {
    await slot?.free();
  }
}

async function withArtifact<T extends Entry>(
  call: Call,
  entry: T,
): Promise<T & { artifact?: Omit<Artifact, "tenant_id"> }> {
  const linked = entry.artifact_id && await call.store.of(Artifacts).get(entry.artifact_id);
  if (!linked) return entry;
  const { tenant_id: _, ...artifact } = linked;
  return { ...entry, artifact };
}

function decayOf({ decay, decay_half_life_days, decay_floor: floor }: EntryQuery): Decay | undefined {
  const days = /^\d+$/.test(decay) && Number(decay) > 1 ? Number(decay) : undefined;
  if (!days && !["1", "true", "on", "yes"].includes(decay)) return undefined;
  return { halfLifeDays: decay_half_life_days ?? days ?? DEFAULT_DECAY.halfLifeDays, floor };
}

async function browseOrSearch(call: Call<unknown, EntryQuery>): Promise<SearchResult> {
  const query = call.query();
  const { q, type: types, tag, conversation_id, since, as_of: asOf, limit, expand, rerank } = query;
  if (conversation_id && !await call.store.of(Conversations).get(conversation_id)) return { entries: [] };
  const before = { time: query.before_updated_at, id: query.before_id };
  const filter = { types, tag, conversationId: conversation_id || undefined, since, before, asOf };
  if (!q) return { entries: await call.store.of(MemoryEntries).list(filter, limit) };
  const options = {
    ...filter,
    limit,
    intent: !["off", "0", "false"].includes(query.intent),
    decay: decayOf(query),
    graduated: !["", "0", "false"].includes(query.graduated),
    expand,
    rerank,
    rerankFine: query.rerank_fine,
  };
  return withModel(call, Boolean(expand || rerank), (ask) => search(call.store, q, options, ask));
}

function wholeGraph(call: Call<unknown, { type?: EntryType[] }>): Promise<Response> {
  const { store, tenant, services } = call;
  const pages = store.of(MemoryEntries).all({ types: call.query().type });
  // Whole by the time that the relations are read, since they come after the entries.
  const sent = new Set<number>();
  async function* entries(): AsyncGenerator<Entry[], void> {
    for await (const page of pages) {
      for (const { id } of page) sent.add(id);
      yield page;
    }
  }
  const relations = store.of(MemoryRelations).between(sent);
  return jsonStream({ tenant_id: tenant.id, entries: entries(), relations }, services.log);
}

export const MEMORY_ROUTES = [
  route({
    method: "POST",
    path: "/v1/memory/entries",
    summary: "Create a memory entry",
    body: newEntrySchema,
    response: addedEntrySchema,
    status: 201,
    async handle(call) {
      const { supersedes_ids: supersedesIds, auto_tag: autoTag, supersede, ...given } = await call.body();
      const fields = { artifact_id: null, conversation_id: null, created_at: epochSeconds(), ...given };
      const namesModel = Boolean(autoTag || (supersede && !supersedesIds?.length));
      const graph = new MemoryGraph(call.store);
      const options = { supersedesIds, autoTag, supersede };
      return withArtifact(call, await withModel(call, namesModel, (ask) => graph.add(fields, options, ask)));
    },
  }),
  route({
    method: "GET",
    path: "/v1/memory/entries",
    summary: "List memory entries, latest update first, or with q search them, best first",
    query: entryQuerySchema,
    response: entryListSchema,
    async handle(call) {
      const { entries, ...reports } = await browseOrSearch(call);
      return { entries, count: entries.length, ...reports };
    },
  }),
  route({
    method: "GET",
    path: "/v1/memory/entries/:id",
    summary: "Get an active memory entry",
    response: linkedEntrySchema,
    handle: async (call) => withArtifact(call, found(await call.store.of(MemoryEntries).get(call.id()), "entry")),
  }),
  route({
    method: "PATCH",
    path: "/v1/memory/entries/:id",
    summary: "Change an active memory entry; an artifact_id of null or 0 clears the link",
    body: entryChangesSchema,
    response: linkedEntrySchema,
    async handle(call) {
      const id = call.id();
      const changes = await call.body();
      if ((await call.json() as { artifact_id?: unknown }).artifact_id === null) changes.artifact_id = null;
      return withArtifact(call, found(await new MemoryGraph(call.store).edit(id, changes), "entry"));
    },
  }),
  route({
    method: "DELETE",
    path: "/v1/memory/entries/:id",
    summary: "Erase a memory entry and its relations",
    response: deletedSchema,
    handle: async (call) => deleted(await new MemoryGraph(call.store).delete(call.id()), "entry"),
  }),
  route({
    method: "POST",
    path: "/v1/memory/entries/:id/invalidate",
    summary: "Mark a memory entry as no longer true",
    body: z.object({ when: moment.optional() }),
    response: z.object({ invalidated: z.literal(true), id: z.int() }),
    async handle(call) {
      const id = call.id();
      const { when } = await call.body();
      return { invalidated: found(await new MemoryGraph(call.store).invalidate(id, when), "entry"), id };
    },
  }),
  route({
    method: "POST",
    path: "/v1/memory/relations",
    summary: "Relate two active memory entries",
    body: linkSchema,
    response: relationSchema,
    status: 201,
    errors: [409],
    handle: async (call) =>
      new MemoryGraph(call.store).link(await call.body()).catch((error) => {
        if (!(error instanceof DuplicateRelation)) throw error;
        throw new HttpError(409, error.message, { existing_id: error.existingId });
      }),
  }),
  route({
    method: "GET",
    path: "/v1/memory/relations",
    summary: "List relations, newest first",
    query: z.object({
      source_id: queryInt.optional(),
      target_id: queryInt.optional(),
      relation: relationKind.optional(),
      before_id: queryInt.optional(),
      limit: limit(200, 1000),
    }),
    response: z.object({ relations: z.array(relationSchema), count: z.int() }),
    async handle(call) {
      const { limit, ...filter } = call.query();
      const relations = await call.store.of(MemoryRelations).list(filter, limit);
      return { relations, count: relations.length };
    },
  }),
  route({
    method: "DELETE",
    path: "/v1/memory/relations/:id",
    summary: "Delete a relation",
    response: deletedSchema,
    handle: async (call) => deleted(await call.store.of(MemoryRelations).delete(call.id()), "relation"),
  }),
  route({
    method: "GET",
    path: "/v1/memory/graph",
    summary: "Get all active memory entries and the relations between them",
    query: z.object({ type: typeList }),
    response: z.object({ tenant_id: z.int(), entries: z.array(entrySchema), relations: z.array(relationSchema) }),
    handle: wholeGraph,
  }),
];
