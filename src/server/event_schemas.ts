// The events of the API's streams, for OpenAPI. A test holds them to the types in `agent/events.ts`.
import * as z from "zod";
import type { ErrorCode } from "../agent/errors.ts";
import { PHRASES } from "../runs/failures.ts";

const timed = z.object({ ts: z.int().optional().meta({ description: "Milliseconds since 1970." }) });
const inStream = timed.extend({ agent: z.string(), stream_id: z.int() });
const atDepth = inStream.extend({ depth: z.int() });
const delta = atDepth.extend({ delta: z.string() });
const totals = { input_tokens: z.int(), output_tokens: z.int(), cost_usd: z.number().nullable() };
const errorCode = z.enum(Object.keys(PHRASES) as ErrorCode[]).optional();
const question = { approval_id: z.string(), tool: z.string(), args: z.string(), body: z.string().optional() };

/** The data of each event of a run, by name. */
export const RUN_EVENTS = {
  request_received: timed.extend({
    request_id: z.string(),
    agent: z.string(),
    tenant: z.string().optional(),
    tenant_id: z.int().optional(),
    message: z.string(),
  }).describe("The first event of a run."),
  stream_start: atDepth.extend({ parent_stream_id: z.int().optional() }).describe("An agent's turn begins."),
  agent_start: atDepth.extend({ model: z.string().optional() }).describe("A round begins."),
  text: delta.describe("Prose, as it is written."),
  reasoning: delta.describe("The model's reasoning, which is no part of a reply."),
  token_usage: atDepth.extend({
    model: z.string(),
    ...totals,
    cache_read_tokens: z.int().optional(),
    cache_create_tokens: z.int().optional(),
    estimated: z.literal(true).optional(),
  }).describe("A model call has ended."),
  retry: inStream.extend({
    attempt: z.int(),
    wait_ms: z.number(),
    model: z.string(),
    discard_chars: z.int(),
    cause: z.string().optional(),
  }).describe("A model call is made again. Drop the last discard_chars of the stream's text."),
  tool_start: atDepth.extend({ tool: z.string(), args: z.string() }).describe("A writ begins."),
  tool_output: delta.describe("A running command's output."),
  tool_call: atDepth.extend({ tool: z.string(), ok: z.boolean(), duration_ms: z.number(), result: z.string() })
    .describe("A writ has ended."),
  file: atDepth.extend({ path: z.string(), size: z.int(), encoding: z.literal("utf-8"), content: z.string() })
    .describe("An agent has written a file."),
  sub_agent_response: atDepth.extend({ content: z.string() }).describe("A delegated agent's final reply."),
  advisor: inStream.extend({
    kind: z.enum(["consult", "gate_continue", "gate_redirect", "gate_halt", "gate_budget"]),
    detail: z.string().optional(),
    preview: z.string().optional(),
    malformed: z.literal(true).optional(),
  }).describe("An advisor was consulted, or has judged a reply."),
  escalation: inStream.extend({ reason: z.string() }).describe("An advisor has halted the agent."),
  approval_required: atDepth.extend(question).describe("A writ waits for a person's yes."),
  approval_resolved: inStream.extend({ approval_id: z.string(), approved: z.boolean() })
    .describe("An approval has been answered."),
  steered: atDepth.extend({ message: z.string() }).describe("The agent has read a steering message."),
  resumed: timed.extend({ attempt: z.int() }).describe("A durable run goes on after a crash, a deploy or a long wait."),
  stream_end: inStream.extend({ ok: z.boolean() }).describe("An agent's turn has ended."),
  error: timed.extend({
    message: z.string(),
    reason: z.string().optional(),
    error_code: errorCode,
    estimated_cost_micro_cents: z.number().optional(),
    credit_balance_micro_cents: z.number().optional(),
    plan_remaining_micro_cents: z.number().optional(),
    total_budget_micro_cents: z.number().optional(),
  }).describe("A problem. Only done ends a run."),
  done: timed.extend({
    ok: z.boolean(),
    content: z.string(),
    output: z.unknown().optional(),
    ...totals,
    files_bytes: z.int(),
    request_id: z.string(),
    duration_ms: z.number(),
    tenant_id: z.int().optional(),
    conversation_id: z.int().optional(),
    error: z.string().optional(),
    error_code: errorCode,
  }).describe("The last event of a run."),
};

const named = (events: Record<string, z.ZodType>): z.ZodType =>
  z.union(
    Object.entries(events).map(([name, data]) => z.object({ id: z.string().optional(), event: z.literal(name), data })),
  );

export const runEvents = named(RUN_EVENTS);

export const notificationEvents = named({
  open: timed.extend({ ok: z.boolean() }).describe("The stream is listening."),
  notification: timed.extend({
    kind: z.enum(["run.started", "run.completed", "run.failed"]),
    task_id: z.int(),
    run_id: z.int(),
    agent_id: z.string(),
    status: z.enum(["running", "succeeded", "failed"]),
    started_at: z.int(),
    completed_at: z.int().optional(),
    result_summary: z.string().optional(),
    error_message: z.string().optional(),
  }).describe("A scheduled run has started or ended."),
  approval_required: timed.extend({ ...question, request_id: z.string(), agent: z.string() })
    .describe("A writ of any run waits for a person's yes."),
});
