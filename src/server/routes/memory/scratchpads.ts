import * as z from "zod";
import { AGENT_ID } from "../../../agent/definition/agent.ts";
import { byteLength } from "../../../base/text.ts";
import { sharedPadName, type TenantPads, tenantPads } from "../../../store/memory/tenant_pads.ts";
import { agentId } from "../../http/fields.ts";
import { type Call, route, valid } from "../../http/route.ts";

const padSchema = z.object({ agent_id: z.string(), kind: z.enum(["agent", "shared"]), size: z.int() });

const padsOf = ({ services, tenant }: Call): TenantPads => tenantPads(services.db, services.config.home, tenant.id);

function describe(name: string, size: number): z.infer<typeof padSchema> {
  return name === sharedPadName() ? { agent_id: "", kind: "shared", size } : { agent_id: name, kind: "agent", size };
}

export const SCRATCHPAD_ROUTES = [
  route({
    method: "GET",
    path: "/v1/memory",
    summary: "List the scratchpads that are not empty",
    response: z.object({ tenant_id: z.int(), entries: z.array(padSchema), count: z.int() }),
    async handle(call) {
      const entries = (await padsOf(call).list())
        .filter(({ name }) => name === sharedPadName() || AGENT_ID.test(name))
        .map(({ name, size }) => describe(name, size))
        .sort((a, b) => a.agent_id < b.agent_id ? -1 : 1);
      return { tenant_id: call.tenant.id, entries, count: entries.length };
    },
  }),
  route({
    method: "GET",
    path: "/v1/memory/:agent_id",
    summary: "Read an agent's scratchpad, or with `shared` the tenant's",
    response: padSchema.extend({ content: z.string(), exists: z.boolean() }),
    async handle(call) {
      const id = valid(agentId, call.param("agent_id"), "agent_id in the path");
      const name = id === "shared" ? sharedPadName() : id;
      const content = await padsOf(call).open(name).read();
      return { ...describe(name, byteLength(content)), content, exists: content !== "" };
    },
  }),
];
