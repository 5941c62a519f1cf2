import * as z from "zod";
import { KB } from "../../../base/text.ts";
import { REQUEST_STATES, Requests, type RunRecord } from "../../../store/runs/requests.ts";
import { found, HttpError } from "../../http/errors.ts";
import { bytes, limit, queryInt } from "../../http/fields.ts";
import { type Call, route, valid } from "../../http/route.ts";
import { EVENT_STREAM, runFrames } from "../../http/sse.ts";

const MAX_STEERING_BYTES = 64 * KB;
const NOT_RUNNING = "no in-flight request with that id";

const requestSchema = z.object({
  request_id: z.string(),
  agent_id: z.string(),
  conversation_id: z.int(),
  state: z.enum(REQUEST_STATES),
  started_at: z.int(),
  completed_at: z.int(),
  error_message: z.string(),
  last_seq: z.int(),
  message: z.string(),
  input_tokens: z.int(),
  output_tokens: z.int(),
  cost_usd: z.number().nullable(),
  durable: z.boolean(),
  waiting: z.boolean().meta({ description: "It has asked for an approval that is still open." }),
});

function present(
  { id: _row, tenant_id: _tenant, open_approvals, ...request }: RunRecord,
): z.infer<typeof requestSchema> {
  return { ...request, durable: Boolean(request.durable), waiting: open_approvals > 0 };
}

async function requested(call: Call): Promise<RunRecord> {
  return found(await call.store.of(Requests).get(call.param("id")), "request");
}

export const REQUEST_ROUTES = [
  route({
    method: "GET",
    path: "/v1/requests",
    summary: "List runs, latest start first",
    query: z.object({
      state: z.enum(REQUEST_STATES).optional(),
      agent_id: z.string().optional(),
      conversation_id: queryInt.optional(),
      limit: limit(100, 200),
      before_started_at: queryInt.optional(),
      before_id: z.string().optional(),
    }),
    response: z.object({ requests: z.array(requestSchema) }),
    async handle(call) {
      const { limit, before_started_at: time, before_id: id, ...filter } = call.query();
      return { requests: (await call.store.of(Requests).list(filter, { time, id }, limit)).map(present) };
    },
  }),
  route({
    method: "GET",
    path: "/v1/requests/:id",
    summary: "Get a run",
    response: z.object({ request: requestSchema }),
    handle: async (call) => ({ request: present(await requested(call)) }),
  }),
  route({
    method: "GET",
    path: "/v1/requests/:id/events",
    summary: "Replay a run's events above since_seq or Last-Event-ID, and follow it to its end",
    query: z.object({ since_seq: queryInt.optional() }),
    response: EVENT_STREAM,
    async handle(call) {
      // An EventSource that reconnects repeats its first address and adds the header, so the higher one holds.
      const resumed = valid(queryInt, call.request.headers.get("last-event-id") ?? 0, "Last-Event-ID");
      const since = Math.max(0, call.query().since_seq ?? 0, resumed);
      const { runs, streams } = call.services;
      return streams.follow(call.tenant.id, runs.follow(await requested(call), since), runFrames);
    },
  }),
  route({
    method: "POST",
    path: "/v1/requests/:id/cancel",
    summary: "Cancel a run",
    response: z.object({ request_id: z.string(), cancelled: z.boolean() }),
    async handle(call) {
      const request_id = call.param("id");
      if (await call.store.of(Requests).cancel(request_id)) return { request_id, cancelled: true };
      throw new HttpError(404, NOT_RUNNING, { request_id, cancelled: false, reason: NOT_RUNNING });
    },
  }),
  route({
    method: "POST",
    path: "/v1/requests/:id/steer",
    summary: "Give a run's agent a message to read before its next model call",
    body: z.object({ message: bytes(MAX_STEERING_BYTES).regex(/\S/, "must not be empty") }),
    response: z.object({ request_id: z.string(), steered: z.literal(true) }),
    async handle(call) {
      const request_id = call.param("id");
      const { message } = await call.body();
      if (await call.services.runs.steer(call.tenant.id, request_id, message)) {
        return { request_id, steered: true as const };
      }
      throw new HttpError(404, NOT_RUNNING);
    },
  }),
];
