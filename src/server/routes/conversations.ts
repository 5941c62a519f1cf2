import * as z from "zod";
import { type Conversation, Conversations } from "../../store/conversations/conversations.ts";
import { agentDefSchema, resolveAgent } from "../agent_def.ts";
import { found } from "../http/errors.ts";
import { agentId, chars, deleted, deletedSchema, limit, queryInt, updatedBefore } from "../http/fields.ts";
import { COUNT, jsonStream } from "../http/json_stream.ts";
import { type Call, route } from "../http/route.ts";

const title = chars(1000);

const conversationSchema = z.object({
  id: z.int(),
  tenant_id: z.int(),
  title: z.string(),
  agent_id: z.string(),
  agent_def: z.object({}).optional(),
  created_at: z.int(),
  updated_at: z.int(),
  message_count: z.int(),
  archived: z.boolean(),
}) as z.ZodType<Conversation>;

const messageSchema = z.object({
  id: z.int(),
  conversation_id: z.int(),
  role: z.enum(["user", "assistant"]),
  content: z.string(),
  input_tokens: z.int(),
  output_tokens: z.int(),
  created_at: z.int(),
  request_id: z.string(),
});

/** The conversation that the path's `:id` names. */
export async function conversationOf(call: Call): Promise<Conversation> {
  return found(await call.store.of(Conversations).get(call.id()), "conversation");
}

export const CONVERSATION_ROUTES = [
  route({
    method: "POST",
    path: "/v1/conversations",
    summary: "Create a conversation",
    body: z.object({
      title: title.default(""),
      agent_id: agentId.optional(),
      agent: agentId.optional(),
      agent_def: agentDefSchema.optional(),
    }),
    response: conversationSchema,
    status: 201,
    async handle(call) {
      const body = await call.body();
      const { agentId, agentDef } = resolveAgent(body.agent_def, body.agent_id ?? body.agent);
      return call.store.of(Conversations).create(body.title, agentId, agentDef);
    },
  }),
  route({
    method: "GET",
    path: "/v1/conversations",
    summary: "List conversations, latest update first",
    query: z.object({ ...updatedBefore, limit: limit(50, 200) }),
    response: z.object({ conversations: z.array(conversationSchema), count: z.int() }),
    handle(call) {
      const { before_updated_at: time, before_id: id, limit } = call.query();
      const conversations = call.store.of(Conversations).list({ time, id }, limit);
      return jsonStream({ conversations, count: COUNT }, call.services.log);
    },
  }),
  route({
    method: "GET",
    path: "/v1/conversations/:id",
    summary: "Get a conversation",
    response: conversationSchema,
    handle: conversationOf,
  }),
  route({
    method: "PATCH",
    path: "/v1/conversations/:id",
    summary: "Rename or archive a conversation",
    body: z.object({ title: title.optional(), archived: z.boolean().optional() }),
    response: conversationSchema,
    handle: async (call) =>
      found(await call.store.of(Conversations).update(call.id(), await call.body()), "conversation"),
  }),
  route({
    method: "DELETE",
    path: "/v1/conversations/:id",
    summary: "Delete a conversation with its messages and artifacts, and cancel its runs",
    response: deletedSchema,
    handle: async (call) =>
      deleted(await call.services.erasures.deleteConversation(call.tenant.id, call.id()), "conversation"),
  }),
  route({
    method: "GET",
    path: "/v1/conversations/:id/messages",
    summary: "List a conversation's messages, oldest first",
    query: z.object({ after_id: queryInt.default(0), limit: limit(200, 500) }),
    response: z.object({ conversation_id: z.int(), messages: z.array(messageSchema), count: z.int() }),
    async handle(call) {
      const { after_id, limit } = call.query();
      const { id } = await conversationOf(call);
      const messages = call.store.of(Conversations).messages(id, after_id, limit);
      return jsonStream({ conversation_id: id, messages, count: COUNT }, call.services.log);
    },
  }),
];
