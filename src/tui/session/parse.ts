// Loaded only when there is a file to read, since zod costs start-up time.
import * as z from "zod";
import { AGENT_ID, AGENT_ID_RULE } from "../../agent/definition/agent.ts";
import { type Entry, isEntry } from "../../agent/history.ts";
import { UserError } from "../../base/errors.ts";
import { check, nestsTooDeep } from "../../config/validate.ts";
import { emptyConversation, type SavedConversation } from "../conversation/conversation.ts";
import { type Layout, leavesOf } from "../panes/layout.ts";
import { MAX_PANES, SESSION_VERSION, type Snapshot, snapshotOf } from "./snapshot.ts";

const images = z.array(z.object({ mediaType: z.string(), data: z.string() })).optional();
const messages = z.array(z.custom<Entry>((value) => isEntry(value) && images.safeParse(value.images).success));
const histories = z.record(z.string(), messages);
const totals = z.object({
  input_tokens: z.number(),
  output_tokens: z.number(),
  cost_usd: z.number().nullable().default(null),
});
const speaker = { agent: z.string(), streams: z.array(z.int()) };
const item = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("input"), text: z.string() }),
  z.object({ kind: z.enum(["reply", "reasoning", "summary"]), ...speaker, text: z.string() }),
  z.object({
    kind: z.literal("notice"),
    ...speaker,
    tone: z.enum(["note", "advice", "warning", "error"]),
    text: z.string(),
  }),
  z.object({
    kind: z.enum(["tool", "shell"]),
    ...speaker,
    tool: z.string(),
    args: z.string(),
    ok: z.boolean().optional(),
    result: z.string(),
    diff: z.object({ added: z.int(), removed: z.int(), lines: z.array(z.string()), length: z.int() }).optional(),
  }),
]).readonly();
const digest = z.string().regex(/^[0-9a-f]{64}$/);
const checkpoints = z.array(z.object({
  turn: z.int(),
  histories: z.record(z.string(), z.object({ shared: z.int(), rest: messages })),
}));

/** Version 3 only adds to version 2, so the defaults are the migration. */
const conversation = z.object({
  agent: z.string().regex(AGENT_ID, AGENT_ID_RULE),
  title: z.string(),
  titled: z.boolean(),
  totals,
  histories,
  sections: z.array(z.object({ id: z.int(), items: z.array(item) })).optional(),
  changes: z.array(z.object({
    turn: z.int(),
    path: z.string().startsWith("/"),
    before: digest.optional(),
    after: digest,
  })).default(() => []),
  undo: checkpoints.default([]),
  redo: checkpoints.default([]),
  context_share: z.number().optional(),
});
const layout: z.ZodType<Layout<SavedConversation>> = z.union([
  z.object({ leaf: conversation }),
  z.object({ direction: z.enum(["row", "column"]), children: z.array(z.lazy(() => layout)).min(2) }),
]);

const first = z.object({ index: messages.default([]), agents: histories.default({}) });
const current = z.object({
  version: z.literal(
    [2, SESSION_VERSION],
    `must be 1 to ${SESSION_VERSION}; a newer arbiter may have written the file`,
  ),
  folder: z.string(),
  layout: layout.refine((tree) => leavesOf(tree).length <= MAX_PANES, `must have at most ${MAX_PANES} panes`),
  focus: z.int(),
  models: z.record(z.string(), z.string()),
  totals,
  shared_pad: z.string(),
  mouse: z.boolean().default(true),
});

function validated<T>(schema: z.ZodType<T>, value: unknown): T {
  const result = check(schema, value, "the file");
  if (!result.ok) throw new UserError(result.message);
  return result.value;
}

function parseJson(text: string): { version?: unknown } | null {
  if (nestsTooDeep(text)) throw new UserError("it is nested too deeply");
  try {
    return JSON.parse(text);
  } catch {
    throw new UserError("it is not valid JSON");
  }
}

export const parseConversation = (text: string): SavedConversation => validated(conversation, parseJson(text));

/** Reads any version. The first does not say which folder it belongs to. */
export function parseSession(text: string): Snapshot & { folder?: string } {
  const value = parseJson(text);
  if (value?.version !== 1) return validated(current, value);
  const { index, agents } = validated(first, value);
  return snapshotOf({ ...emptyConversation(), histories: { ...agents, index: [...agents.index ?? [], ...index] } });
}
