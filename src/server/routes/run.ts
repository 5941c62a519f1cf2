import * as z from "zod";
import { byteLength } from "../../base/text.ts";
import type { Started } from "../../runs/runs.ts";
import type { RunSpec } from "../../runs/spec.ts";
import { Conversations } from "../../store/conversations.ts";
import { Requests } from "../../store/requests.ts";
import { type AgentDef, agentDefSchema, resolveAgent } from "../agent_def.ts";
import { found, HttpError } from "../errors.ts";
import { agentId } from "../fields.ts";
import { messageSchema, resolveMessage } from "../message.ts";
import { type Call, type Route, route, valid } from "../route.ts";
import { EVENT_STREAM, runFrames } from "../sse.ts";

const MAX_KEY_BYTES = 256;

const runBody = z.object({
  message: messageSchema,
  agent_def: agentDefSchema.optional(),
  max_cost_usd: z.number().min(0).optional(),
});
const orchestrateBody = runBody.extend({ agent: agentId.optional() });

type RunBody = z.infer<typeof orchestrateBody>;
type Target = Pick<RunSpec, "route" | "agentId" | "agentDef" | "conversationId">;

/** The limits come first, then the key, and only then the body: a refused or repeated request costs no parsing. */
async function startRun(call: Call<RunBody>, aim: (body: RunBody) => Promise<Target> | Target): Promise<Started> {
  const { tenant, services, request } = call;
  const { runs } = services;
  const slot = await runs.limits.admit(tenant.id);
  let spec: RunSpec | undefined;
  try {
    const idempotencyKey = request.headers.get("idempotency-key")?.trim() || undefined;
    if (idempotencyKey) {
      if (byteLength(idempotencyKey) > MAX_KEY_BYTES) {
        throw new HttpError(400, `Idempotency-Key must be at most ${MAX_KEY_BYTES} bytes`);
      }
      const holder = await call.store.of(Requests).keyHolder(idempotencyKey);
      if (holder) return runs.replay(found(await call.store.of(Requests).get(holder), "request"));
    }
    const body = await call.body();
    const target = await aim(body);
    spec = {
      tenant,
      slot,
      idempotencyKey,
      maxCostUsd: body.max_cost_usd,
      ...target,
      ...await resolveMessage(body.message, services),
    };
    return runs.start(spec);
  } finally {
    if (!spec) await slot.free();
  }
}

function runRoute(
  path: string,
  summary: string,
  body: z.ZodType<RunBody>,
  aim: (body: RunBody, call: Call) => Promise<Target> | Target,
): Route {
  return route({
    method: "POST",
    path,
    summary,
    body,
    response: EVENT_STREAM,
    async handle(call) {
      const { events } = await startRun(call, (body) => aim(body, call));
      return call.services.streams.respond(events, runFrames);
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
      const { id, agent_id, agent_def } = found(await call.store.of(Conversations).get(call.id()), "conversation");
      return {
        route: "messages",
        conversationId: id,
        ...resolveAgent(body.agent_def ?? agent_def as AgentDef, agent_id),
      };
    },
  ),
];
