import * as z from "zod";
import type { Agent } from "../agent/definition/agent.ts";
import { constitutionSchema } from "../agent/definition/constitution.ts";
import { INDEX } from "../agent/definition/starters.ts";
import { Translation } from "../agent/definition/translate/translate.ts";
import { UserError } from "../base/errors.ts";
import { byteLength, formatBytes } from "../base/text.ts";
import { MAX_CONFIG_BYTES } from "../config/files.ts";
import { isObject } from "../config/validate.ts";
import { VERBS } from "../writs/verbs.ts";
import { agentId } from "./http/fields.ts";

function translated(written: unknown, context: z.RefinementCtx): unknown {
  if (!isObject(written)) return written;
  const { fields, remarks: { firstFault } } = new Translation(written, VERBS);
  if (firstFault) context.addIssue({ code: "custom", path: firstFault.field, message: firstFault.text });
  return { ...fields, id: written.id };
}

const ownFields = constitutionSchema.safeExtend({ id: agentId.optional() }).refine(
  (definition) => byteLength(JSON.stringify(definition)) <= MAX_CONFIG_BYTES,
  `must be at most ${formatBytes(MAX_CONFIG_BYTES)}`,
);

/** An agent's definition in a request. It is read like an agent's file, and held to the same size. */
export const agentDefSchema = z.preprocess(translated, ownFields).describe(
  "system and instructions also mean prompt, description means role, and tools means capabilities",
);

export type AgentDef = z.infer<typeof agentDefSchema>;

/** Which agent a request means, given its inline definition and the id that it names elsewhere. */
export function resolveAgent(
  definition: AgentDef | undefined,
  named: string | undefined,
): { agentId: string; agentDef?: Agent } {
  const id = definition?.id ?? named ?? INDEX.id;
  if (named !== undefined && named !== id) throw new UserError(`agent_def.id must equal the agent named, "${named}"`);
  if (definition && id === INDEX.id) throw new UserError("agent_def needs an id other than index, which is built in");
  return { agentId: id, agentDef: definition && { ...definition, id } };
}
