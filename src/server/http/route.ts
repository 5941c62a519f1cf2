import type { Context } from "hono";
import type * as z from "zod";
import { check } from "../../config/validate.ts";
import { TenantRoster } from "../../runs/roster.ts";
import type { Sql } from "../../store/sql/sql.ts";
import { TenantStore } from "../../store/tenant_store.ts";
import type { Tenant } from "../../store/tenants/tenants.ts";
import { HttpError } from "./errors.ts";
import type { Services } from "../services.ts";

export type AppEnv = { Variables: { tenant: Tenant } };

/** One row of the API. The same schemas validate its input, type its handler and describe it in OpenAPI. */
export interface Route<Body = unknown, Query = unknown, Result = unknown> {
  method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  /** With `:name` for a parameter. */
  path: string;
  summary: string;
  /** Needs no token. Otherwise paths under `/v1/admin` take the admin's, and all others a tenant's. */
  isOpen?: boolean;
  body?: z.ZodType<Body>;
  query?: z.ZodType<Query>;
  /** The schema of a JSON answer, or the media type of any other. */
  response: z.ZodType<Result> | string;
  status?: 201;
  /** For OpenAPI: one event, as `{event?, data}`, where the answer can be a stream of other events than a run's. */
  events?: z.ZodType;
  /** For OpenAPI: 200 where `status` is 201 but nothing new may be made, or 304 for an answer with an ETag. */
  otherStatus?: 200 | 304;
  /** For OpenAPI: the error statuses that do not follow from the rest of the row, such as 409. */
  errors?: readonly number[];
  /** Returns the JSON answer, or a whole `Response`. To refuse, throw an `HttpError`, or a `UserError` for a 400. */
  handle(call: Call<Body, Query>): Promise<NoInfer<Result> | Response> | NoInfer<Result> | Response;
}

export const isAdminPath = (path: string): boolean => /^\/v1\/admin(\/|$)/.test(path);

export function route<Body, Query, Result>(definition: Route<Body, Query, Result>): Route {
  return definition as Route;
}

/** Answers 400, naming the field, unless `value` fits. */
export function valid<T>(schema: z.ZodType<T>, value: unknown, whole = "the body"): T {
  const result = check(schema, value, whole);
  if (!result.ok) throw new HttpError(400, result.message);
  return result.value;
}

/** One request to a route. Its input is read and validated when the handler first asks for it. */
export class Call<Body = unknown, Query = unknown> {
  #sql?: Sql;
  #json?: Promise<unknown>;
  #body?: Promise<Body>;
  #handled = Promise.withResolvers<void>();

  constructor(private context: Context<AppEnv>, private route: Route<Body, Query>, readonly services: Services) {}

  get request(): Request {
    return this.context.req.raw;
  }

  /** On a tenant's route, who is calling. */
  get tenant(): Tenant {
    return this.context.get("tenant");
  }

  /** The database, shared fairly with other tenants' requests. */
  get sql(): Sql {
    return this.#sql ??= this.services.turns.pace(this.services.db, this.tenant.id);
  }

  get store(): TenantStore {
    return new TenantStore(this.sql, this.tenant.id);
  }

  /** The agents that the tenant sees. */
  get roster(): TenantRoster {
    return new TenantRoster(this.store, this.services.catalog);
  }

  /** The caller's W3C trace context. */
  get traceparent(): string | undefined {
    return this.request.headers.get("traceparent") ?? undefined;
  }

  param(name: string): string {
    return this.context.req.param(name) ?? "";
  }

  /** A path parameter that must be a positive integer. */
  id(name = "id"): number {
    const text = this.param(name);
    if (!/^\d+$/.test(text) || !Number(text) || !Number.isSafeInteger(Number(text))) {
      throw new HttpError(400, `${name} in the path must be a positive integer`);
    }
    return Number(text);
  }

  /** An empty value counts as absent. */
  query(): Query {
    const given = Object.entries(this.context.req.query()).filter(([, value]) => value !== "");
    return valid(this.route.query!, Object.fromEntries(given), "the query");
  }

  /** The body as it was sent, nulls included. */
  json(): Promise<unknown> {
    return this.#json ??= this.services.bodies.read(this.request, this.route.path, this.tenant, this.#handled.promise);
  }

  body(): Promise<Body> {
    return this.#body ??= this.json().then((json) => valid(this.route.body!, json));
  }

  [Symbol.dispose](): void {
    this.#handled.resolve();
  }
}
