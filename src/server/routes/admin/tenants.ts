import * as z from "zod";
import { MAX_TENANT_NAME_CHARS, type Tenant } from "../../../store/tenants/tenants.ts";
import { policySchema } from "../../../store/tenants/policy.ts";
import { found } from "../../http/errors.ts";
import { chars, limit, queryInt } from "../../http/fields.ts";
import { route } from "../../http/route.ts";

const tenantSchema = z.object({
  id: z.int(),
  name: z.string(),
  disabled: z.boolean(),
  created_at: z.int(),
  last_used_at: z.int(),
});
const withToken = tenantSchema.extend({ token: z.string() });

const auditSchema = z.object({
  id: z.int(),
  ts: z.int(),
  actor: z.string(),
  action: z.string(),
  target_kind: z.string(),
  target_id: z.string(),
  before: z.unknown(),
  after: z.unknown(),
});

function present(tenant: Tenant | undefined): z.infer<typeof tenantSchema> {
  const { id, name, disabled, created_at, last_used_at } = found(tenant, "tenant");
  return { id, name, disabled, created_at, last_used_at };
}

function presentWithToken(tenant: Tenant & { token: string } | undefined): z.infer<typeof withToken> {
  return { ...present(tenant), token: tenant!.token };
}

export const ADMIN_ROUTES = [
  route({
    method: "GET",
    path: "/v1/admin/tenants",
    summary: "List tenants",
    response: z.object({ tenants: z.array(tenantSchema) }),
    handle: async ({ services }) => ({ tenants: (await services.tenants.list()).map(present) }),
  }),
  route({
    method: "POST",
    path: "/v1/admin/tenants",
    summary: "Create a tenant. Its token is shown only here",
    body: z.object({ name: chars(MAX_TENANT_NAME_CHARS).regex(/\S/, "must not be empty") }),
    response: withToken,
    status: 201,
    handle: async (call) => presentWithToken(await call.services.tenants.create((await call.body()).name)),
  }),
  route({
    method: "GET",
    path: "/v1/admin/tenants/:id",
    summary: "Get a tenant",
    response: tenantSchema,
    handle: async (call) => present(await call.services.tenants.get(call.id())),
  }),
  route({
    method: "PATCH",
    path: "/v1/admin/tenants/:id",
    summary: "Disable a tenant, which cancels its runs, or enable it",
    body: z.object({ disabled: z.boolean().optional() }),
    response: tenantSchema,
    async handle(call) {
      const { tenants } = call.services;
      const [id, { disabled }] = [call.id(), await call.body()];
      return present(await (disabled === undefined ? tenants.get(id) : tenants.setDisabled(id, disabled)));
    },
  }),
  route({
    method: "POST",
    path: "/v1/admin/tenants/:id/rotate-token",
    summary: "Replace a tenant's token and cancel its runs",
    response: withToken,
    handle: async (call) => presentWithToken(await call.services.tenants.rotateToken(call.id())),
  }),
  route({
    method: "GET",
    path: "/v1/admin/tenants/:id/policy",
    summary: "Get a tenant's policy",
    response: policySchema,
    handle: async (call) => found(await call.services.tenants.get(call.id()), "tenant").policy,
  }),
  route({
    method: "PUT",
    path: "/v1/admin/tenants/:id/policy",
    summary: "Replace a tenant's policy; an absent field means the server's setting",
    body: policySchema,
    response: policySchema,
    handle: async (call) => found(await call.services.tenants.setPolicy(call.id(), await call.body()), "tenant").policy,
  }),
  route({
    method: "POST",
    path: "/v1/admin/tenants/:id/erase",
    summary: "Remove all of a disabled tenant's data; its row and the audit stay",
    response: z.object({ erased: z.literal(true), id: z.int() }),
    errors: [409],
    async handle(call) {
      const { id } = found(await call.services.tenants.get(call.id()), "tenant");
      await call.services.erasures.eraseTenant(id);
      return { erased: true as const, id };
    },
  }),
  route({
    method: "GET",
    path: "/v1/admin/audit",
    summary: "List changes to tenants, newest first",
    query: z.object({ before_id: queryInt.optional(), limit: limit(50, 200) }),
    response: z.object({ entries: z.array(auditSchema) }),
    async handle(call) {
      const { before_id, limit } = call.query();
      return { entries: await call.services.tenants.auditEntries(before_id, limit) };
    },
  }),
];
