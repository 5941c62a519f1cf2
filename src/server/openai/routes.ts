import * as z from "zod";
import { TenantRoster } from "../../runs/roster.ts";
import type { RunOrder } from "../../runs/spec.ts";
import { MAX_AGENTS } from "../../store/tenants/agents.ts";
import { type Call, route } from "../http/route.ts";
import { Answer } from "./answer.ts";
import { completionSchema, streamedCompletion, wholeCompletion } from "./completion.ts";
import { unknownModel } from "./errors.ts";
import { type Chat, chatSchema, readChat } from "./request.ts";

const modelSchema = z.object({ id: z.string(), object: z.literal("model"), created: z.int(), owned_by: z.string() });

const rosterOf = ({ store, services }: Call): TenantRoster => new TenantRoster(store, services.catalog);

const asModel = ({ tenant }: Call, id: string): z.infer<typeof modelSchema> => (
  { id, object: "model", created: tenant.created_at, owned_by: "arbiter" }
);

async function agentNamed(call: Call, model: string): Promise<string> {
  if (!await rosterOf(call).find(model)) throw unknownModel();
  return model;
}

async function prepare(call: Call<Chat>): Promise<RunOrder> {
  const chat = await call.body();
  const agentId = await agentNamed(call, chat.model);
  return { route: "openai", agentId, maxCostUsd: chat.max_cost_usd, ...await readChat(chat, call.services) };
}

export const OPENAI_ROUTES = [
  route({
    method: "GET",
    path: "/openai/v1/models",
    summary: "List the tenant's agents as OpenAI models",
    response: z.object({ object: z.literal("list"), data: z.array(modelSchema) }),
    handle: async (call) => (
      { object: "list" as const, data: (await rosterOf(call).list(MAX_AGENTS)).map(({ id }) => asModel(call, id)) }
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
    async handle(call) {
      const answer = new Answer(await call.services.runs.start(call.tenant, () => prepare(call)));
      const chat = await call.body();
      const response = chat.stream
        ? await streamedCompletion(answer, chat, call.services.streams)
        : await wholeCompletion(answer, chat);
      response.headers.set("X-Request-Id", answer.requestId);
      return response;
    },
  }),
];
