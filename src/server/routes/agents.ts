import * as z from "zod";
import { type Agent, SHOWN_MAX_TOKENS } from "../../agent/definition/agent.ts";
import { constitutionSchema } from "../../agent/definition/constitution.ts";
import { INDEX } from "../../agent/definition/starters.ts";
import { Translation } from "../../agent/definition/translate/translate.ts";
import { isObject } from "../../config/validate.ts";
import { Agents, type StoredAgent } from "../../store/tenants/agents.ts";
import { VERBS } from "../../writs/verbs.ts";
import { type AgentDef, agentDefSchema } from "../agent_def.ts";
import { found, HttpError } from "../http/errors.ts";
import { agentId, deleted, deletedSchema, limit, queryInt } from "../http/fields.ts";
import { COUNT, jsonStream } from "../http/json_stream.ts";
import { type Call, route, valid } from "../http/route.ts";

const agentSchema = z.object({
  ...constitutionSchema.shape,
  id: z.string(),
  default_max_tokens: z.literal(true).optional().describe(
    "The agent sets no max_tokens and follows the default. Written back with max_tokens unchanged, it goes on doing so",
  ),
  builtin: z.literal(true).optional(),
  created_at: z.int().optional(),
  updated_at: z.int().optional(),
});
type Shown = z.infer<typeof agentSchema>;
const writtenSchema = agentSchema.extend({ warnings: z.array(z.string()).optional() });

const wrapped = z.object({ id: agentId.optional(), agent_def: agentDefSchema });
const writeBody = z.union([agentDefSchema, wrapped]);

/** The fields that are always there take their defaults. An empty `model` follows the server's default. */
function present({ id, ...written }: Agent): Shown {
  const isSet = ([, value]: [string, unknown]): boolean => value !== "" && (!Array.isArray(value) || value.length > 0);
  const { advisor } = written;
  const advisor_model = (typeof advisor === "string" ? advisor : advisor?.model) || written.advisor_model || undefined;
  const defaults = { name: "", role: "", model: "", goal: "", brevity: "full", max_tokens: SHOWN_MAX_TOKENS };
  const shown = { id, ...defaults, ...Object.fromEntries(Object.entries(written).filter(isSet)), advisor_model };
  return written.max_tokens ? shown : { ...shown, default_max_tokens: true };
}

const presentStored = ({ id, definition, ...times }: StoredAgent): Shown => ({
  ...present({ ...definition, id }),
  ...times,
});
const presentBuiltin = (agent: Agent): Shown => ({ ...present(agent), builtin: true });

async function readDefinition(call: Call): Promise<AgentDef> {
  const json = await call.json();
  if (!isObject(json) || json.agent_def == null) return valid(agentDefSchema, json);
  const { id, agent_def } = valid(wrapped, json);
  if (id && agent_def.id && id !== agent_def.id) throw new HttpError(400, "id and agent_def.id must be equal");
  return { ...agent_def, id: agent_def.id ?? id };
}

/** The answer to a write, with what was not understood in the definition. */
async function presentWritten(stored: StoredAgent, call: Call): Promise<z.infer<typeof writtenSchema>> {
  const json = await call.json() as Record<string, unknown>;
  const { warnings } = new Translation(isObject(json.agent_def) ? json.agent_def : json, VERBS).remarks;
  return { ...presentStored(stored), ...warnings.length && { warnings: warnings.map(({ text }) => text) } };
}

function writableId(id: unknown, name: string): string {
  if (id === INDEX.id) throw new HttpError(400, "index is built in, and cannot be created, changed or deleted");
  return valid(agentId, id, name);
}

const listQuery = z.object({
  limit: limit(200, 200),
  before_updated_at: queryInt.optional(),
  before_id: agentId.optional(),
});

/** With a cursor, only the tenant's own. */
async function* listed({ store, services }: Call, query: z.infer<typeof listQuery>): AsyncGenerator<Shown[], void> {
  const { limit, before_updated_at: time, before_id: id } = query;
  const own = store.of(Agents);
  const builtins = time || id ? [] : services.catalog.list();
  yield builtins.filter(({ id }) => id === INDEX.id).map(presentBuiltin);
  for await (const page of own.list({ time, id }, limit)) yield page.map(presentStored);
  for (const builtin of builtins) {
    if (builtin.id !== INDEX.id && !await own.get(builtin.id)) yield [presentBuiltin(builtin)];
  }
}

export const AGENT_ROUTES = [
  route({
    method: "GET",
    path: "/v1/agents",
    summary: "List agents: index, the tenant's by latest update, then the built-in ones",
    query: listQuery,
    response: z.object({ agents: z.array(agentSchema), count: z.int() }),
    handle: (call) => jsonStream({ agents: listed(call, call.query()), count: COUNT }, call.services.log),
  }),
  route({
    method: "POST",
    path: "/v1/agents",
    summary: "Create an agent",
    // The refinement tells OpenAPI that an empty body will not do.
    body: writeBody.refine((body) => body.id !== undefined || "agent_def" in body),
    response: writtenSchema,
    status: 201,
    errors: [409],
    async handle(call) {
      const { id: given, ...definition } = await readDefinition(call);
      const id = writableId(given, "id");
      const created = await call.store.of(Agents).create(id, definition);
      if (created) return presentWritten(created, call);
      const existing = await call.store.of(Agents).get(id);
      throw new HttpError(409, `agent "${id}" already exists`, { existing: existing && presentStored(existing) });
    },
  }),
  route({
    method: "GET",
    path: "/v1/agents/:id",
    summary: "Get an agent",
    response: agentSchema,
    async handle(call) {
      const id = valid(agentId, call.param("id"), "id in the path");
      const stored = await call.store.of(Agents).get(id);
      return stored ? presentStored(stored) : presentBuiltin(found(call.services.catalog.find(id), "agent"));
    },
  }),
  route({
    method: "PATCH",
    path: "/v1/agents/:id",
    summary: "Replace an agent's whole definition",
    body: writeBody,
    response: writtenSchema,
    async handle(call) {
      const id = writableId(call.param("id"), "id in the path");
      const { id: given = id, ...definition } = await readDefinition(call);
      if (given !== id) throw new HttpError(400, "id in the body must equal the one in the path");
      return presentWritten(found(await call.store.of(Agents).replace(id, definition), "agent"), call);
    },
  }),
  route({
    method: "DELETE",
    path: "/v1/agents/:id",
    summary: "Delete an agent",
    response: deletedSchema,
    handle: async (call) =>
      deleted(await call.store.of(Agents).delete(writableId(call.param("id"), "id in the path")), "agent"),
  }),
];
