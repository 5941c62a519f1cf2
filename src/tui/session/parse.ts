// Loaded only when there is a file to read, since zod costs start-up time.
import * as z from "zod";
import { AGENT_ID, AGENT_ID_RULE } from "../../agent/definition/agent.ts";
import { UserError } from "../../base/errors.ts";
import { check, nestsTooDeep } from "../../config/validate.ts";
import { type Layout, leavesOf } from "../panes/layout.ts";
import { emptyPane, MAX_PANES, type SavedPane, SESSION_VERSION, type Snapshot, snapshotOf } from "./snapshot.ts";

const messages = z.array(z.object({
  role: z.enum(["user", "assistant"]),
  content: z.string(),
  images: z.array(z.object({ mediaType: z.string(), data: z.string() })).optional(),
}));
const histories = z.record(z.string(), messages);
const totals = z.object({
  input_tokens: z.number(),
  output_tokens: z.number(),
  cost_usd: z.number().nullable().default(null),
});
const pane = z.object({
  agent: z.string().regex(AGENT_ID, AGENT_ID_RULE),
  title: z.string(),
  titled: z.boolean(),
  totals,
  histories,
});
const layout: z.ZodType<Layout<SavedPane>> = z.union([
  z.object({ leaf: pane }),
  z.object({ direction: z.enum(["row", "column"]), children: z.array(z.lazy(() => layout)).min(2) }),
]);

const first = z.object({ index: messages.default([]), agents: histories.default({}) });
const current = z.object({
  version: z.literal(SESSION_VERSION, `must be 1 or ${SESSION_VERSION}; a newer arbiter may have written the file`),
  folder: z.string(),
  layout: layout.refine((tree) => leavesOf(tree).length <= MAX_PANES, `must have at most ${MAX_PANES} panes`),
  focus: z.int(),
  models: z.record(z.string(), z.string()),
  totals,
  shared_pad: z.string(),
});

function validated<T>(schema: z.ZodType<T>, value: unknown): T {
  const result = check(schema, value, "the file");
  if (!result.ok) throw new UserError(result.message);
  return result.value;
}

/** Reads any version. The first does not say which folder it belongs to. */
export function parseSession(text: string): Snapshot & { folder?: string } {
  if (nestsTooDeep(text)) throw new UserError("it is nested too deeply");
  let value: { version?: unknown } | null;
  try {
    value = JSON.parse(text);
  } catch {
    throw new UserError("it is not valid JSON");
  }
  if (value?.version !== 1) return validated(current, value);
  const { index, agents } = validated(first, value);
  return snapshotOf({ ...emptyPane(), histories: { ...agents, index: [...agents.index ?? [], ...index] } });
}
