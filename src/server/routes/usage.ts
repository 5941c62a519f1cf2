import * as z from "zod";
import { Usage, usageReport } from "../../store/usage/report.ts";
import { queryInt } from "../http/fields.ts";
import { type Route, route } from "../http/route.ts";

const GROUPS = ["day", "agent", "model"] as const;
/** The year 5138. A larger time is one in milliseconds, which would match nothing in silence. */
const MAX_SECONDS = 1e11;

const time = queryInt.min(0).max(MAX_SECONDS, "must be in epoch seconds, not milliseconds").optional();

const period = z.object({
  from: time.describe("Epoch seconds. Every UTC day that the period touches counts whole."),
  to: time.describe("Epoch seconds, exclusive."),
}).refine(({ from = 0, to = Infinity }) => from <= to, { path: ["to"], error: "must not be before from" });

const response = z.object({
  usage: z.array(z.object({
    key: z.union([z.string(), z.int()]),
    calls: z.int(),
    unpriced_calls: z.int(),
    input_tokens: z.int(),
    output_tokens: z.int(),
    cache_read_tokens: z.int(),
    cache_create_tokens: z.int(),
    cost_usd: z.number().nullable(),
  })),
});

export const USAGE_ROUTES: readonly Route[] = [
  route({
    method: "GET",
    path: "/v1/usage",
    summary: "Add up model calls, tokens and cost by day, agent or model",
    query: period.safeExtend({ group_by: z.enum(GROUPS).default("day") }),
    response,
    handle: async (call) => ({ usage: await call.store.of(Usage).report(call.query()) }),
  }),
  route({
    method: "GET",
    path: "/v1/admin/usage",
    summary: "Add up the usage of all tenants, or of one",
    query: period.safeExtend({
      group_by: z.enum([...GROUPS, "tenant"]).default("day"),
      tenant_id: queryInt.positive().optional(),
    }),
    response,
    handle: async (call) => ({ usage: await usageReport(call.services.db, call.query()) }),
  }),
];
