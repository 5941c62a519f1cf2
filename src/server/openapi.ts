import * as z from "zod";
import { VERSION } from "../base/version.ts";
import { isAdminPath, type Route } from "./http/route.ts";

type JsonSchema = z.core.JSONSchema.JSONSchema;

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

const asJson = (schema: object): object => ({ "application/json": { schema } });

function operation({ method, path, summary, isOpen, body, query, response, status }: Route): object {
  const inPath = [...path.matchAll(/:(\w+)/g)].map(([, name]) => ({
    name,
    in: "path",
    required: true,
    schema: { type: "string" },
  }));
  const inQuery = Object.entries(query ? describe(query, "input").properties ?? {} : {})
    .map(([name, schema]) => ({ name, in: "query", schema }));
  return {
    operationId: `${method} ${path.replace(/^\/v1/, "")}`.toLowerCase().replace(/\W+/g, "_"),
    summary,
    tags: [path.replace(/^\/(v1\/)?/, "").split("/")[0]],
    security: isOpen ? [] : [{ [isAdminPath(path) ? "admin" : "tenant"]: [] }],
    parameters: [...inPath, ...inQuery],
    requestBody: body && { content: asJson(describe(body, "input")) },
    responses: {
      [status ?? 200]: {
        description: "Success",
        content: typeof response === "string" ? { [response]: {} } : asJson(describe(response, "output")),
      },
      default: { description: "An error", content: asJson({ $ref: "#/components/schemas/Error" }) },
    },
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
      schemas: { Error: describe(z.object({ error: z.string() }), "output") },
    },
  };
}
