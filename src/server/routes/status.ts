import * as z from "zod";
import { isModelAllowed } from "../../runs/admission/allowed_models.ts";
import { requireToken } from "../http/auth.ts";
import { HttpError } from "../http/errors.ts";
import { route } from "../http/route.ts";

const PROMETHEUS = "text/plain; version=0.0.4; charset=utf-8";

export const STATUS_ROUTES = [
  route({
    method: "GET",
    path: "/v1/health",
    summary: "Check that the server is up",
    isOpen: true,
    response: z.object({ ok: z.boolean() }),
    handle: () => ({ ok: true }),
  }),
  route({
    method: "GET",
    path: "/v1/ready",
    summary: "Check that the database can be written; 503 while it cannot",
    isOpen: true,
    response: z.object({ ok: z.boolean() }),
    errors: [503],
    async handle({ services }) {
      const obstacle = await services.readiness.obstacle();
      if (obstacle) throw new HttpError(503, obstacle, { ok: false });
      return { ok: true };
    },
  }),
  route({
    method: "GET",
    path: "/v1/metrics",
    summary: "Prometheus metrics; needs ARBITER_METRICS_TOKEN as the bearer if that is set",
    isOpen: true,
    response: PROMETHEUS,
    errors: [401],
    async handle({ request, services: { config, metrics } }) {
      const token = config.env.text("ARBITER_METRICS_TOKEN");
      if (token) await requireToken(request, token, "metrics");
      return new Response(await metrics.render(), { headers: { "Content-Type": PROMETHEUS } });
    },
  }),
  route({
    method: "GET",
    path: "/v1/models",
    summary: "List the known models of the configured providers that the tenant may call; others may work too",
    response: z.object({ models: z.array(z.object({ id: z.string(), provider: z.string() })), count: z.int() }),
    async handle({ services, tenant }) {
      const known = await services.models.list();
      const models = known.filter(({ id }) => isModelAllowed(tenant.policy, services.models, id));
      return { models, count: models.length };
    },
  }),
];
