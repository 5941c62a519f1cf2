// The API as an OpenAPI document, derived from its rows.
import * as z from "zod";
import { VERSION } from "../base/version.ts";
import { runEvents } from "./event_schemas.ts";
import { isAdminPath, type Route } from "./http/route.ts";
import { EVENT_STREAM } from "./http/sse.ts";
import { openAiErrorSchema } from "./openai/errors.ts";

type JsonSchema = z.core.JSONSchema.JSONSchema;

const MEANINGS: Record<number, string> = {
  200: "Success",
  201: "Created",
  304: "It has not changed since the ETag in If-None-Match",
  400: "The request is not valid, or must not be repeated",
  401: "The token is missing, wrong or disabled",
  402: "A spending limit or the billing service refused the run",
  403: "It is not allowed for this tenant",
  404: "Something that the request names does not exist",
  408: "The body stalled",
  409: "It conflicts with what is stored",
  413: "The body, or what it would store, is over a limit",
  422: "The agent gave no acceptable answer",
  429: "The tenant is over a limit",
  500: "A fault of the server or of its storage",
  502: "The model provider failed",
  503: "The server or something that it needs is unavailable",
  504: "The run timed out",
};

const errorSchema = z.object({
  error: z.string(),
  reason: z.string().optional().meta({ description: "With 429, which limit it was." }),
  retry_after_seconds: z.number().optional(),
});

/** Zod writes JSON Schema 2020-12, which is the dialect of OpenAPI 3.1. */
function describe(schema: z.ZodType, io: "input" | "output"): JsonSchema {
  const { $schema: _, ...described } = z.toJSONSchema(schema, {
    io,
    unrepresentable: "any",
    override({ jsonSchema }) {
      if (jsonSchema.maximum === Number.MAX_SAFE_INTEGER) delete jsonSchema.maximum;
      if (jsonSchema.minimum === Number.MIN_SAFE_INTEGER) delete jsonSchema.minimum;
      // A later release may add fields to any answer.
      if (jsonSchema.additionalProperties === false) delete jsonSchema.additionalProperties;
    },
  });
  return described;
}

const component = (name: string): object => ({ $ref: `#/components/schemas/${name}` });
const asJson = (schema: object): object => ({ "application/json": { schema } });
const header = (description: string): object => ({ description, schema: { type: "string" } });

const isOpenAi = ({ path }: Route): boolean => path.startsWith("/openai/");
const hasRunEvents = ({ response, events }: Route): boolean => response === EVENT_STREAM && !events;
const startsRun = (route: Route): boolean => route.method === "POST" && (hasRunEvents(route) || !!route.events);

function requestHeaders(route: Route): Record<string, string> {
  return {
    ...startsRun(route) && { traceparent: "The W3C trace context that the run's spans join." },
    ...hasRunEvents(route) &&
      (startsRun(route)
        ? { "Idempotency-Key": "A request that repeats a key replays the first one's run. At most 256 bytes." }
        : { "Last-Event-ID": "Only the events after this one are sent." }),
    ...route.otherStatus === 304 && { "If-None-Match": "An ETag of an earlier answer." },
  };
}

function parameters(route: Route): object[] {
  const inPath = [...route.path.matchAll(/:(\w+)/g)]
    .map(([, name]) => ({ name, in: "path", required: true, schema: { type: "string" } }));
  const { properties = {}, required = [] } = route.query ? describe(route.query, "input") : {};
  const inQuery = Object.entries(properties)
    .map(([name, schema]) => ({ name, in: "query", required: required.includes(name) || undefined, schema }));
  const inHeader = Object.entries(requestHeaders(route)).map(([name, about]) => ({
    name,
    in: "header",
    ...header(about),
  }));
  return [...inPath, ...inQuery, ...inHeader];
}

/** OpenAPI 3.1 has no word for a stream's items, so by custom the schema is that of one event. */
function successContent(route: Route): object {
  const { response, events } = route;
  const event = events ? describe(events, "output") : hasRunEvents(route) && component("RunEvent");
  return {
    ...typeof response === "string" ? { [response]: {} } : asJson(describe(response, "output")),
    ...event && { [EVENT_STREAM]: { schema: event } },
  };
}

function errorStatuses(route: Route): number[] {
  const { path, isOpen, body, query, errors = [] } = route;
  const hasParameter = path.includes(":");
  return [
    ...body || query || hasParameter ? [400] : [],
    // Checking a token takes the database, and for a tenant perhaps the billing service.
    ...isOpen ? [] : isAdminPath(path) ? [401, 503] : [401, 403, 429, 503],
    ...hasParameter || body ? [404] : [],
    ...body ? [408, 413, 429] : [],
    500,
    ...errors,
  ];
}

function responses(route: Route): object {
  const { status = 200, otherStatus } = route;
  const headers = isOpenAi(route) && startsRun(route) ? { "X-Request-Id": header("The run's id.") } : undefined;
  const success = (code: number): object => (
    { description: MEANINGS[code], headers, content: code === 304 ? undefined : successContent(route) }
  );
  const content = asJson(component(isOpenAi(route) ? "OpenAiError" : "Error"));
  const failure = (code: number): object => ({
    description: MEANINGS[code] ?? "An error",
    headers: code === 429 || code === 503 ? { "Retry-After": header("Seconds to wait.") } : undefined,
    content,
  });
  return Object.fromEntries([
    ...[status, otherStatus].flatMap((code) => code ? [[code, success(code)]] : []),
    ...errorStatuses(route).map((code) => [code, failure(code)]),
    ["default", { description: "An error", content }],
  ]);
}

function operation(route: Route): object {
  const { method, path, summary, isOpen, body } = route;
  return {
    operationId: `${method} ${path.replace(/^\/v1/, "")}`.toLowerCase().replace(/\W+/g, "_"),
    summary,
    tags: [path.replace(/^\/(v1\/)?/, "").split("/")[0]],
    security: isOpen ? [] : [{ [isAdminPath(path) ? "admin" : "tenant"]: [] }],
    parameters: parameters(route),
    // The server reads an absent body as `{}`.
    requestBody: body && { required: !body.safeParse({}).success, content: asJson(describe(body, "input")) },
    responses: responses(route),
  };
}

export function openApiDocument(routes: readonly Route[]): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const route of routes) {
    (paths[route.path.replace(/:(\w+)/g, "{$1}")] ??= {})[route.method.toLowerCase()] = operation(route);
  }
  const bearer = (description: string): object => ({ type: "http", scheme: "bearer", description });
  return {
    openapi: "3.1.0",
    info: { title: "arbiter", version: VERSION },
    paths,
    components: {
      securitySchemes: { tenant: bearer("A tenant's atr_… token"), admin: bearer("The admin token") },
      schemas: {
        Error: describe(errorSchema, "output"),
        OpenAiError: describe(openAiErrorSchema, "output"),
        RunEvent: describe(runEvents, "output"),
      },
    },
  };
}
