import * as z from "zod";
import { INDEX } from "../../../agent/definition/starters.ts";
import { withTerms } from "../../../memory/lesson_terms.ts";
import { Lessons, MAX_LESSON_BYTES, MAX_SIGNATURE_BYTES } from "../../../store/tasks/lessons.ts";
import { found } from "../../http/errors.ts";
import { agentId, bytes, deleted, deletedSchema, limit, queryInt } from "../../http/fields.ts";
import { route, valid } from "../../http/route.ts";

const textsSchema = z.object({
  signature: bytes(MAX_SIGNATURE_BYTES).min(1),
  lesson_text: bytes(MAX_LESSON_BYTES).min(1),
});

const lessonSchema = z.object({
  id: z.int(),
  agent_id: z.string(),
  signature: z.string(),
  lesson_text: z.string(),
  hit_count: z.int(),
  created_at: z.int(),
  updated_at: z.int(),
  last_seen_at: z.int(),
});
const oneLesson = z.object({ lesson: lessonSchema });

const [listLimit, searchLimit] = [limit(100, 200), limit(20, 50)];

export const LESSON_ROUTES = [
  route({
    method: "POST",
    path: "/v1/lessons",
    summary: "Give an agent a lesson",
    body: textsSchema.extend({ agent_id: agentId.default(INDEX.id) }),
    response: oneLesson,
    status: 201,
    async handle(call) {
      const { agent_id, ...texts } = await call.body();
      return { lesson: await call.store.of(Lessons).create(agent_id, withTerms(texts)) };
    },
  }),
  route({
    method: "GET",
    path: "/v1/lessons",
    summary: "List lessons, last seen first; or with q search them, most used first",
    query: z.object({
      q: bytes(MAX_LESSON_BYTES).optional(),
      agent_id: agentId.optional(),
      limit: z.string().optional()
        .meta({ type: "integer", description: "Default 100, at most 200; with q, default 20, at most 50." }),
      before_last_seen_at: queryInt.optional(),
      before_id: queryInt.optional(),
      offset: queryInt.min(0).optional().meta({ description: "Pages a search." }),
    }),
    response: z.object({ lessons: z.array(lessonSchema) }),
    async handle(call) {
      const { q, agent_id, limit, before_last_seen_at: time, before_id: id, offset } = call.query();
      const own = call.store.of(Lessons);
      const most = valid(q ? searchLimit : listLimit, limit, "limit");
      return { lessons: await (q ? own.search(agent_id, q, most, offset) : own.list(agent_id, { time, id }, most)) };
    },
  }),
  route({
    method: "GET",
    path: "/v1/lessons/:id",
    summary: "Get a lesson",
    response: oneLesson,
    handle: async (call) => ({ lesson: found(await call.store.of(Lessons).get(call.id()), "lesson") }),
  }),
  route({
    method: "PATCH",
    path: "/v1/lessons/:id",
    summary: "Change a lesson's texts",
    body: textsSchema.partial(),
    response: oneLesson,
    handle: async (call) => (
      { lesson: found(await call.store.of(Lessons).update(call.id(), withTerms(await call.body())), "lesson") }
    ),
  }),
  route({
    method: "DELETE",
    path: "/v1/lessons/:id",
    summary: "Delete a lesson",
    response: deletedSchema,
    handle: async (call) => deleted(await call.store.of(Lessons).delete(call.id()), "lesson"),
  }),
];
