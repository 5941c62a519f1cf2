import * as z from "zod";
import { INDEX } from "../../../agent/definition/starters.ts";
import { check, isObject } from "../../../config/validate.ts";
import { Conversations } from "../../../store/conversations/conversations.ts";
import { QuotaExceeded } from "../../../store/tenant_store.ts";
import { MAX_DESCRIPTION_BYTES, MAX_SUBJECT_CHARS, TODO_STATUSES, Todos } from "../../../store/tasks/todos.ts";
import { found } from "../../http/errors.ts";
import { agentId, bytes, chars, deleted, deletedSchema, limit, queryInt } from "../../http/fields.ts";
import { route, valid } from "../../http/route.ts";

const MAX_BATCH = 500;

const status = z.enum(TODO_STATUSES);
const subject = chars(MAX_SUBJECT_CHARS).regex(/\S/, "must not be empty");
const description = bytes(MAX_DESCRIPTION_BYTES);

const todoSchema = z.object({
  id: z.int(),
  conversation_id: z.int(),
  agent_id: z.string(),
  subject: z.string(),
  description: z.string(),
  status,
  position: z.int(),
  created_at: z.int(),
  updated_at: z.int(),
  completed_at: z.int(),
});
const oneTodo = z.object({ todo: todoSchema });

/** Held well below the largest exact integer, since a new todo goes one past the highest. */
const position = z.int().min(-1e15).max(1e15);
const patchSchema = z.object({ subject, description, status, position }).partial();
const itemSchema = patchSchema.extend({ id: z.int().min(1) });
const itemsSchema = z.array(itemSchema).max(MAX_BATCH);

const resultSchema = z.union([
  z.object({ id: z.int(), ok: z.literal(true), todo: todoSchema }),
  z.object({ id: z.int().optional(), ok: z.literal(false), error: z.string() }),
]);
type Result = z.infer<typeof resultSchema>;

/** As a `TodoFilter` takes it: 0 for the tenant-wide todos alone, and absent for all. */
const scope = z.string().regex(/^(tenant|unscoped|-?\d{1,15})$/, "must be a whole number, tenant or unscoped")
  .transform((text) => Number(text) === 0 ? undefined : Math.max(Number(text) || 0, 0));

async function applyItem(todos: Todos, item: unknown): Promise<Result> {
  const checked = check(itemSchema, item, "the item");
  if (!checked.ok) {
    const id = isObject(item) && Number.isSafeInteger(item.id) ? item.id as number : undefined;
    return { id, ok: false, error: checked.message };
  }
  const { id, ...patch } = checked.value;
  try {
    const todo = await todos.update(id, patch);
    return todo ? { id, ok: true, todo } : { id, ok: false, error: "todo not found" };
  } catch (error) {
    if (error instanceof QuotaExceeded) return { id, ok: false, error: error.message };
    throw error;
  }
}

export const TODO_ROUTES = [
  route({
    method: "POST",
    path: "/v1/todos",
    summary: "Add a todo",
    body: z.object({
      subject,
      description: description.default(""),
      agent_id: agentId.default(INDEX.id),
      conversation_id: z.int().min(0).default(0),
      status: status.default("pending"),
    }),
    response: oneTodo,
    status: 201,
    async handle(call) {
      const todo = await call.body();
      if (todo.conversation_id) found(await call.store.of(Conversations).get(todo.conversation_id), "conversation");
      return { todo: await call.store.of(Todos).create(todo) };
    },
  }),
  route({
    method: "GET",
    path: "/v1/todos",
    summary: "List todos by status, then position, then latest update",
    query: z.object({
      conversation_id: scope.optional(),
      status: status.optional(),
      agent_id: agentId.optional(),
      limit: limit(200, 500),
      offset: queryInt.min(0).optional(),
    }),
    response: z.object({ todos: z.array(todoSchema) }),
    async handle(call) {
      const { conversation_id: conversationId, status, agent_id: agentId, limit, offset } = call.query();
      if (conversationId && !await call.store.of(Conversations).get(conversationId)) return { todos: [] };
      return { todos: await call.store.of(Todos).list({ conversationId, status, agentId }, limit, offset) };
    },
  }),
  route({
    method: "PATCH",
    path: "/v1/todos",
    summary: "Change many todos, each on its own",
    body: z.union([itemsSchema, z.object({ todos: itemsSchema })]),
    response: z.object({ ok: z.int().optional(), errors: z.int().optional(), results: z.array(resultSchema) }),
    async handle(call) {
      // A bad item fails alone, so only the list around the items is checked here.
      const json = await call.json();
      const list = z.object({ todos: z.array(z.unknown()).max(MAX_BATCH) });
      const items = valid(list, Array.isArray(json) ? { todos: json } : json).todos;
      // One transaction, so that the batch waits for the disk once.
      const results = await call.store.transaction(async (tx) => {
        const results: Result[] = [];
        for (const item of items) results.push(await applyItem(tx.of(Todos), item));
        return results;
      });
      const ok = results.filter(({ ok }) => ok).length;
      return results.length ? { ok, errors: results.length - ok, results } : { results };
    },
  }),
  route({
    method: "GET",
    path: "/v1/todos/:id",
    summary: "Get a todo",
    response: oneTodo,
    handle: async (call) => ({ todo: found(await call.store.of(Todos).get(call.id()), "todo") }),
  }),
  route({
    method: "PATCH",
    path: "/v1/todos/:id",
    summary: "Change a todo",
    body: patchSchema,
    response: oneTodo,
    handle: async (call) => ({ todo: found(await call.store.of(Todos).update(call.id(), await call.body()), "todo") }),
  }),
  route({
    method: "DELETE",
    path: "/v1/todos/:id",
    summary: "Delete a todo",
    response: deletedSchema,
    handle: async (call) => deleted(await call.store.of(Todos).delete(call.id()), "todo"),
  }),
];
