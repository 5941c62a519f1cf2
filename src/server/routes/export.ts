import { tenantPads } from "../../store/memory/tenant_pads.ts";
import { exportTenant } from "../../store/tenants/data/export.ts";
import { JSON_LINES, jsonLines } from "../http/json_stream.ts";
import { route } from "../http/route.ts";

export const EXPORT_ROUTES = [
  route({
    method: "GET",
    path: "/v1/export",
    summary: "Get all of the tenant's data as JSON Lines, each with a kind",
    response: JSON_LINES,
    handle: ({ tenant, sql, services: { db, config, log } }) =>
      jsonLines(exportTenant(sql, tenantPads(db, config.home, tenant.id), tenant), log),
  }),
];
