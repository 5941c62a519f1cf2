import * as z from "zod";
import { INDEX } from "../../../agent/definition/starters.ts";
import { epochSeconds } from "../../../base/time.ts";
import { Conversations } from "../../../store/conversations/conversations.ts";
import { ACCEPTED_PHRASES, BadPhrase, readPhrase, type Timing } from "../../../base/calendar/phrase.ts";
import { ScheduleRuns } from "../../../store/schedules/runs.ts";
import {
  MAX_MESSAGE_BYTES,
  runOptionsOf,
  type Schedule,
  SCHEDULE_STATUSES,
  Schedules,
} from "../../../store/schedules/schedules.ts";
import { notificationEvents } from "../../event_schemas.ts";
import { found, HttpError } from "../../http/errors.ts";
import { agentId, bytes, deleted, deletedSchema, limit, queryInt, updatedBefore } from "../../http/fields.ts";
import { route } from "../../http/route.ts";
import { EVENT_STREAM, runFrames } from "../../http/sse.ts";
import { outputSchemaIn, runOptions } from "../runs/options.ts";

const status = z.enum(SCHEDULE_STATUSES);

const scheduleSchema = z.object({
  id: z.int(),
  agent_id: z.string(),
  conversation_id: z.int(),
  message: z.string(),
  schedule_phrase: z.string(),
  schedule_kind: z.enum(["once", "recurring"]),
  fire_at: z.int(),
  recur_json: z.string(),
  next_fire_at: z.int(),
  status,
  created_at: z.int(),
  updated_at: z.int(),
  last_run_at: z.int(),
  last_run_id: z.int(),
  run_count: z.int(),
  ...runOptions,
});
const oneSchedule = z.object({ scheduled_task: scheduleSchema });

const runSchema = z.object({
  id: z.int(),
  task_id: z.int(),
  status: z.enum(["running", "succeeded", "failed"]),
  started_at: z.int(),
  completed_at: z.int(),
  request_id: z.string(),
  result_summary: z.string(),
  error_message: z.string(),
  input_tokens: z.int(),
  output_tokens: z.int(),
});
const manyRuns = z.object({ runs: z.array(runSchema) });
const startedBefore = { before_started_at: queryInt.optional(), before_id: queryInt.optional() };

function present({ tenant_id: _tenant, timezone: _zone, ...row }: Schedule): z.infer<typeof scheduleSchema> {
  const { durable, outputSchema } = runOptionsOf(row);
  return { ...row, durable, output_schema: outputSchema };
}

function timingOf(phrase: string, timezone?: string): Timing {
  try {
    return readPhrase(phrase, epochSeconds(), timezone || undefined);
  } catch (error) {
    throw error instanceof BadPhrase ? new HttpError(400, error.message, { accepted: ACCEPTED_PHRASES }) : error;
  }
}

export const SCHEDULE_ROUTES = [
  route({
    method: "POST",
    path: "/v1/schedules",
    summary: "Have a message sent to an agent later, once or again and again",
    body: z.object({
      schedule: z.string().meta({ description: ACCEPTED_PHRASES }),
      message: bytes(MAX_MESSAGE_BYTES).min(1),
      agent: agentId.default(INDEX.id),
      conversation_id: z.int().min(0).default(0),
      timezone: z.string().optional().meta({ description: "An IANA name. By default the server's zone." }),
      ...runOptions,
    }),
    response: oneSchedule.extend({ normalized: z.string() }),
    status: 201,
    async handle(call) {
      const { store, roster } = call;
      const { schedule, timezone, message, agent, conversation_id: conversationId, durable } = await call.body();
      const outputSchema = (await outputSchemaIn(await call.json()))?.schema;
      const timing = timingOf(schedule, timezone);
      const conversation = conversationId
        ? found(await store.of(Conversations).get(conversationId), "conversation")
        : undefined;
      found(await roster.isStored(agent, conversation), "agent");
      const created = await store.of(Schedules).create({
        agentId: agent,
        conversationId,
        message,
        timing,
        durable,
        outputSchema,
      });
      return { scheduled_task: present(created), normalized: timing.normalized };
    },
  }),
  route({
    method: "GET",
    path: "/v1/schedules",
    summary: "List schedules, latest update first",
    query: z.object({ status: status.optional(), ...updatedBefore, limit: limit(200, 200) }),
    response: z.object({ schedules: z.array(scheduleSchema) }),
    async handle(call) {
      const { status, before_updated_at: time, before_id: id, limit } = call.query();
      return { schedules: (await call.store.of(Schedules).list(status, { time, id }, limit)).map(present) };
    },
  }),
  route({
    method: "GET",
    path: "/v1/schedules/:id",
    summary: "Get a schedule",
    response: oneSchedule,
    handle: async (call) => (
      { scheduled_task: present(found(await call.store.of(Schedules).get(call.id()), "schedule")) }
    ),
  }),
  route({
    method: "PATCH",
    path: "/v1/schedules/:id",
    summary: "Pause, resume or cancel a schedule",
    body: z.object({ status }),
    response: oneSchedule,
    async handle(call) {
      const changed = await call.store.of(Schedules).setStatus(call.id(), (await call.body()).status);
      return { scheduled_task: present(found(changed, "schedule")) };
    },
  }),
  route({
    method: "DELETE",
    path: "/v1/schedules/:id",
    summary: "Delete a schedule with its runs",
    response: deletedSchema,
    handle: async (call) => deleted(await call.store.of(Schedules).delete(call.id()), "schedule"),
  }),
  route({
    method: "GET",
    path: "/v1/schedules/:id/runs",
    summary: "List a schedule's runs, latest first",
    query: z.object({ ...startedBefore, limit: limit(100, 100) }),
    response: manyRuns,
    async handle(call) {
      const { before_started_at: time, before_id: id, limit } = call.query();
      const taskId = found(await call.store.of(Schedules).get(call.id()), "schedule").id;
      return { runs: await call.store.of(ScheduleRuns).list({ taskId }, { time, id }, limit) };
    },
  }),
  route({
    method: "GET",
    path: "/v1/runs",
    summary: "List the runs of all schedules, latest first",
    query: z.object({
      since: queryInt.optional(),
      task_id: queryInt.optional(),
      ...startedBefore,
      limit: limit(200, 200),
    }),
    response: manyRuns,
    async handle(call) {
      const { since, task_id, before_started_at: time, before_id: id, limit } = call.query();
      const filter = { since, taskId: task_id || undefined };
      return { runs: await call.store.of(ScheduleRuns).list(filter, { time, id }, limit) };
    },
  }),
  route({
    method: "GET",
    path: "/v1/runs/:id",
    summary: "Get a schedule's run",
    response: z.object({ run: runSchema }),
    handle: async (call) => ({ run: found(await call.store.of(ScheduleRuns).get(call.id()), "run") }),
  }),
  route({
    method: "GET",
    path: "/v1/notifications/stream",
    summary: "Follow the starts and ends of scheduled runs, and requests for approval",
    response: EVENT_STREAM,
    events: notificationEvents,
    handle: async ({ tenant, services: { runs, streams } }) =>
      streams.follow(tenant.id, await runs.notifications.follow(tenant.id), runFrames),
  }),
];
