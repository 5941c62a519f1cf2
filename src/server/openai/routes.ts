import * as z from "zod";
import { MAX_AGENTS } from "../../store/tenants/agents.ts";
import { type Call, route } from "../http/route.ts";
import { chatSchema, readChat } from "./chat_request.ts";
import { chunkSchema, completionFrames, completionSchema, wholeCompletion } from "./completion.ts";
import { RUN_STATUSES } from "./errors.ts";
import { responseEventSchema, responseFrames, responseSchema, wholeResponse } from "./response.ts";
import { readResponseRequest, responseRequestSchema } from "./response_request.ts";
import { agentNamed, runAgent } from "./run.ts";

const modelSchema = z.object({ id: z.string(), object: z.literal("model"), created: z.int(), owned_by: z.string() });

const asModel = ({ tenant }: Call, id: string): z.infer<typeof modelSchema> => (
  { id, object: "model", created: tenant.created_at, owned_by: "arbiter" }
);

export const OPENAI_ROUTES = [
  route({
    method: "GET",
    path: "/openai/v1/models",
    summary: "List the tenant's agents as OpenAI models",
    response: z.object({ object: z.literal("list"), data: z.array(modelSchema) }),
    handle: async (call) => (
      { object: "list" as const, data: (await call.roster.list(MAX_AGENTS)).map(({ id }) => asModel(call, id)) }
    ),
  }),
  route({
    method: "GET",
    path: "/openai/v1/models/:id",
    summary: "Get an agent as an OpenAI model",
    response: modelSchema,
    handle: async (call) => asModel(call, await agentNamed(call, call.param("id"))),
  }),
  route({
    method: "POST",
    path: "/openai/v1/chat/completions",
    summary: "Run an agent as an OpenAI chat completion; with stream, the answer is server-sent chunks",
    body: chatSchema,
    response: completionSchema,
    events: z.object({ data: z.union([chunkSchema, z.literal("[DONE]")]) }),
    errors: RUN_STATUSES,
    handle: (call) =>
      runAgent(call, {
        read: readChat,
        whole: wholeCompletion,
        frames: completionFrames,
        cancelsOnClose: call.services.config.env.flag("ARBITER_OPENAI_CANCEL_ON_CLOSE"),
      }),
  }),
  route({
    method: "POST",
    path: "/openai/v1/responses",
    summary: "Run an agent as an OpenAI response; with stream, the answer is server-sent events",
    body: responseRequestSchema,
    response: responseSchema,
    events: z.object({ event: z.string(), data: responseEventSchema }),
    errors: RUN_STATUSES,
    handle: (call) =>
      runAgent(call, { read: readResponseRequest, whole: wholeResponse, frames: responseFrames, cancelsOnClose: true }),
  }),
];
