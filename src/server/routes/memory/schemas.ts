import * as z from "zod";
import { modelId } from "../../../agent/definition/constitution.ts";
import { LIMITS } from "../../../memory/limits.ts";
import { DEFAULT_DECAY } from "../../../memory/scoring.ts";
import { ENTRY_TYPES, type EntryType } from "../../../store/memory/entries.ts";
import { RELATION_KINDS } from "../../../store/memory/relations.ts";
import { bytes, chars, limit, queryInt, updatedBefore } from "../../http/fields.ts";
import { artifactSchema } from "../artifacts.ts";

const entryType = z.enum(ENTRY_TYPES);
export const relationKind = z.enum(RELATION_KINDS);

export const entrySchema = z.object({
  id: z.int(),
  tenant_id: z.int(),
  type: entryType,
  title: z.string(),
  content: z.string(),
  source: z.string(),
  tags: z.array(z.string()),
  artifact_id: z.int().nullable(),
  conversation_id: z.int().nullable(),
  created_at: z.int(),
  updated_at: z.int(),
  valid_from: z.int(),
  valid_to: z.int().nullable(),
});

export const linkedEntrySchema = entrySchema.extend({ artifact: artifactSchema.omit({ tenant_id: true }).optional() });

const ids = z.array(z.int());
const report = z.object({ model: z.string(), applied: z.boolean(), note: z.string().optional() });

export const addedEntrySchema = linkedEntrySchema.extend({
  supersedes_manual: z.object({ requested: ids, invalidated: ids }).optional(),
  auto_tag: report.extend({ added: z.array(z.string()) }).optional(),
  supersede: report.extend({ candidates: ids, invalidated: ids }).optional(),
});

export const entryListSchema = z.object({
  entries: z.array(entrySchema),
  count: z.int(),
  expansion: report.extend({ queries: z.array(z.string()) }).optional(),
  rerank: report.extend({
    fine_model: z.string().optional(),
    fine_applied: z.boolean().optional(),
    fine_note: z.string().optional(),
    stages: z.int().optional(),
  }).optional(),
});

export const linkSchema = z.object({ source_id: z.int(), target_id: z.int(), relation: relationKind });
export const relationSchema = linkSchema.extend({ id: z.int(), tenant_id: z.int(), created_at: z.int() });

export const moment = z.number().min(0).max(1e15).meta({ description: "Epoch seconds, or above 10^12 milliseconds." })
  .transform((time) => Math.floor(time > 1e12 ? time / 1000 : time));

/** 0 stands for none. */
const reference = z.int().min(0).transform((id) => id || null);

const editable = {
  type: entryType,
  title: chars(LIMITS.title).min(1),
  content: bytes(LIMITS.contentBytes),
  source: chars(LIMITS.source),
  tags: z.array(chars(LIMITS.tag).min(1)).max(LIMITS.tags),
  artifact_id: reference,
};

export const entryChangesSchema = z.object(editable).partial();

export const newEntrySchema = z.object({
  ...editable,
  content: editable.content.default(""),
  source: editable.source.default(""),
  tags: editable.tags.default([]),
  artifact_id: reference.optional(),
  conversation_id: reference.optional(),
  created_at: moment.optional(),
  supersedes_ids: ids.max(LIMITS.supersedes).optional(),
  auto_tag: modelId.optional(),
  supersede: modelId.optional(),
});

export const typeList = z.string().meta({ description: "Types, separated by commas." })
  .transform((text) => [...new Set(text.split(",").map((type) => type.trim()).filter(Boolean))])
  .refine(
    (types) => types.every((type) => entryType.safeParse(type).success),
    `must be among ${ENTRY_TYPES.join(", ")}`,
  )
  .transform((types) => types.length ? types as EntryType[] : undefined)
  .optional();

const flag = z.string().toLowerCase().default("");

export const entryQuerySchema = z.object({
  q: chars(LIMITS.query).trim().default(""),
  type: typeList,
  tag: z.string().optional(),
  conversation_id: queryInt.optional(),
  since: queryInt.optional(),
  ...updatedBefore,
  as_of: queryInt.optional(),
  limit: limit(50, 200),
  intent: flag,
  decay: flag,
  decay_half_life_days: z.coerce.number().min(1).optional(),
  decay_floor: z.coerce.number().gt(0).lt(1).default(DEFAULT_DECAY.floor),
  graduated: flag,
  expand: modelId.optional(),
  rerank: modelId.optional(),
  rerank_fine: modelId.optional(),
});
