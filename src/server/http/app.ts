import { type Context, Hono } from "hono";
import type { Tenant } from "../../store/tenants/tenants.ts";
import { requireToken, type TenantAuth } from "./auth.ts";
import { cors } from "./cors.ts";
import { HttpError, toHttpError } from "./errors.ts";
import { openAiErrorBody } from "../openai/errors.ts";
import { Reads } from "./reads.ts";
import { type AppEnv, Call, isAdminPath, type Route } from "./route.ts";
import { ROUTES } from "../routes/index.ts";
import type { Services } from "../services.ts";

/** Such a search spends its time waiting, and counts against the tenant's other limits. */
const callsModel = ({ path }: Route, { q, expand, rerank }: Record<string, string | undefined>): boolean =>
  path === "/v1/memory/entries" && Boolean(q && (expand || rerank));

/** The whole API as a function from request to response. */
export function createApp(
  services: Services,
  auth: TenantAuth,
  adminToken: string,
): Deno.ServeHandler {
  const app = new Hono<AppEnv & { Bindings: Deno.ServeHandlerInfo }>({ strict: false });
  const openPaths = new Set(ROUTES.filter(({ isOpen }) => isOpen).map(({ path }) => path));

  // Before routing, so that a stranger cannot even learn which paths exist.
  app.use(async (context, next) => {
    const { path, raw } = context.req;
    if (isAdminPath(path)) await requireToken(raw, adminToken, "admin");
    else if (!openPaths.has(path)) context.set("tenant", await auth.identify(raw));
    await next();
  });

  const reads = new Reads();
  for (const route of ROUTES) {
    app.on(route.method, route.path, async (context) => {
      const tenant: Tenant | undefined = context.get("tenant");
      const answer = async (): Promise<Response> => {
        if (tenant) await services.turns.take(tenant.id);
        using call = new Call(context as Context, route, services);
        const result = await route.handle(call);
        if (tenant && route.method === "DELETE") services.storage.noteDeletion(tenant.id);
        return result instanceof Response ? result : Response.json(result, { status: route.status });
      };
      const isRead = route.method === "GET" && !callsModel(route, context.req.query());
      return await (tenant && isRead ? reads.serve(tenant.id, answer, context.env) : answer());
    });
  }
  for (const [path, routes] of Map.groupBy(ROUTES, ({ path }) => path)) {
    const allowed = routes.map(({ method }) => method).join(", ");
    app.all(path, () => {
      throw new HttpError(405, `method not allowed; use ${allowed}`, {}, { Allow: allowed });
    });
  }
  app.all("*", () => {
    throw new HttpError(404, "route not found");
  });

  app.onError((thrown, { req }) => {
    const error = toHttpError(thrown, req.raw, services.log);
    const body = req.path.startsWith("/openai/") ? openAiErrorBody(error) : { error: error.message, ...error.fields };
    return Response.json(body, { status: error.status, headers: error.headers });
  });

  const withCors = cors(services.config.env);
  return async (request, info) =>
    withCors(
      request,
      request.method === "OPTIONS" ? new Response(null, { status: 204 }) : await app.fetch(request, info),
    );
}
