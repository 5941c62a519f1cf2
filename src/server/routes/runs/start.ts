import * as z from "zod";
import type { RunOrder } from "../../../runs/spec.ts";
import { Requests, type RunKey } from "../../../store/runs/requests.ts";
import { type AgentDef, agentDefSchema, resolveAgent } from "../../agent_def.ts";
import { found, HttpError } from "../../http/errors.ts";
import { agentId } from "../../http/fields.ts";
import { messageSchema, resolveMessage } from "../../message.ts";
import { type Call, type Route, route, valid } from "../../http/route.ts";
import { EVENT_STREAM, runFrames } from "../../http/sse.ts";
import { conversationOf } from "../conversations.ts";
import { outputSchemaIn, runOptions } from "./options.ts";

const MAX_KEY_BYTES = 256;

const runBody = z.object({
  message: messageSchema,
  agent_def: agentDefSchema.optional(),
  max_cost_usd: z.number().min(0).optional(),
  ...runOptions,
});
const orchestrateBody = runBody.extend({ agent: agentId.optional() });

type RunBody = z.infer<typeof orchestrateBody>;
type Target = Pick<RunOrder, "route" | "agentId" | "agentDef" | "conversationId">;
type Aim = (body: RunBody, call: Call) => Promise<Target> | Target;

/** The key comes before the body, so that a repeated request costs no parsing. */
async function prepare(call: Call<RunBody>, aim: Aim): Promise<RunOrder | RunKey> {
  const idempotencyKey = call.request.headers.get("idempotency-key")?.trim() || undefined;
  if (idempotencyKey) {
    // A header has a character for each byte.
    if (idempotencyKey.length > MAX_KEY_BYTES) {
      throw new HttpError(400, `Idempotency-Key must be at most ${MAX_KEY_BYTES} bytes`);
    }
    const holder = await call.store.of(Requests).keyHolder(idempotencyKey);
    if (holder) return found(await call.store.of(Requests).get(holder), "request");
  }
  const body = await call.body();
  const target = await aim(body, call);
  return {
    ...target,
    outputSchema: await outputSchemaIn(await call.json()),
    ...await resolveMessage(body.message, call.services),
    idempotencyKey,
    maxCostUsd: body.max_cost_usd,
    durable: body.durable,
    traceparent: call.traceparent,
  };
}

function runRoute(path: string, summary: string, body: z.ZodType<RunBody>, aim: Aim): Route {
  return route({
    method: "POST",
    path,
    summary,
    body,
    response: EVENT_STREAM,
    async handle(call) {
      const { runs, streams } = call.services;
      const { events } = await runs.start(call.tenant, () => prepare(call, aim));
      return streams.respond(events, runFrames);
    },
  });
}

export const RUN_ROUTES = [
  runRoute("/v1/orchestrate", "Run an agent, with no history", orchestrateBody, (body) => (
    { route: "orchestrate", ...resolveAgent(body.agent_def, body.agent) }
  )),
  runRoute("/v1/agents/:id/chat", "Run the named agent, with no history", runBody, (body, call) => (
    { route: "agent_chat", ...resolveAgent(body.agent_def, valid(agentId, call.param("id"), "id in the path")) }
  )),
  runRoute(
    "/v1/conversations/:id/messages",
    "Post to a conversation and run its agent",
    runBody,
    async (body, call) => {
      const { id, agent_id, agent_def } = await conversationOf(call);
      return {
        route: "messages",
        conversationId: id,
        ...resolveAgent(body.agent_def ?? agent_def as AgentDef, agent_id),
      };
    },
  ),
];
