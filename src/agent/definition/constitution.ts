import * as z from "zod";
import { EFFORTS, TOOL_CALL_MODES } from "../../models/types.ts";

const MAX_TEXT_CHARS = 100_000;

const label = z.string().max(1000);
const prose = z.string().max(MAX_TEXT_CHARS);
export const modelId = z.string().trim().max(200).regex(/^[!-~]*$/, "must be a model id, with no spaces");

export const advisorSchema = z.object({
  model: modelId.optional(),
  mode: z.enum(["consult", "gate", "off"]).optional(),
  prompt: prose.optional(),
  max_redirects: z.int().min(0).max(100).optional(),
  malformed_halts: z.boolean().optional(),
});

export const memorySchema = z.object({
  search_expand: z.boolean().optional(),
  auto_tag: z.boolean().optional(),
  auto_supersede: z.boolean().optional(),
  intent_routing: z.boolean().optional(),
  age_decay: z.boolean().optional(),
  age_half_life_days: z.number().optional(),
  age_floor: z.number().optional(),
});

/** An agent's definition, in a file or over HTTP. */
export const constitutionSchema = z.object({
  name: label.optional(),
  role: prose.optional(),
  personality: prose.optional(),
  goal: prose.optional(),
  prompt: prose.optional(),
  rules: z.array(prose).max(1000).optional(),
  model: modelId.optional(),
  fallback_models: z.array(modelId.min(1)).max(16).optional(),
  max_tokens: z.int().min(1).max(1_000_000).optional(),
  temperature: z.number().min(0).max(2).optional(),
  effort: z.enum(EFFORTS).optional(),
  tool_calls: z.enum(TOOL_CALL_MODES).optional(),
  max_rounds: z.int().min(1).max(1000).optional(),
  brevity: label.optional(),
  mode: label.optional(),
  capabilities: z.array(label).max(100).optional(),
  approve: z.array(label).max(100).optional(),
  commands: z.array(label).max(100).optional(),
  advisor: z.union([modelId, advisorSchema]).optional(),
  advisor_model: modelId.optional(),
  memory: memorySchema.optional(),
}).refine(
  // A gate that is silently off would let through what its author meant to have reviewed.
  ({ advisor, advisor_model }) =>
    typeof advisor !== "object" || advisor.mode !== "gate" || advisor.model || advisor_model,
  { path: ["advisor", "model"], error: "is required for a gate" },
);

export type Constitution = z.infer<typeof constitutionSchema>;
