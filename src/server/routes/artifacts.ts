import * as z from "zod";
import { toUtf8 } from "../../base/text.ts";
import { type Artifact, Artifacts } from "../../store/conversations/artifacts.ts";
import { found } from "../http/errors.ts";
import { deleted, deletedSchema, limit, updatedBefore } from "../http/fields.ts";
import { type Call, type Route, route } from "../http/route.ts";
import { conversationOf } from "./conversations.ts";

export const artifactSchema = z.object({
  id: z.int(),
  tenant_id: z.int(),
  conversation_id: z.int(),
  path: z.string(),
  sha256: z.string(),
  mime_type: z.string(),
  size: z.int(),
  created_at: z.int(),
  updated_at: z.int(),
});

const listQuery = z.object({ ...updatedBefore, limit: limit(200, 200) });
const listed = { artifacts: z.array(artifactSchema), count: z.int(), bytes_used: z.int() };

async function list(
  call: Call<unknown, z.infer<typeof listQuery>>,
  conversationId: number,
): Promise<{ artifacts: Artifact[]; count: number; bytes_used: number }> {
  const { before_updated_at: time, before_id: id, limit } = call.query();
  const store = call.store.of(Artifacts);
  const artifacts = await store.list(conversationId, { time, id }, limit);
  return { artifacts, count: artifacts.length, bytes_used: await store.bytesUsed(conversationId) };
}

/** The routes of one artifact. Under a conversation's path, it must belong to that conversation. */
function itemRoutes(path: string): Route[] {
  const own = <T extends Artifact>(call: Call, artifact: T | undefined): T =>
    found((!path.includes(":id") || call.id() === artifact?.conversation_id) && artifact, "artifact");
  const get = async (call: Call): Promise<Artifact> => own(call, await call.store.of(Artifacts).get(call.id("aid")));
  return [
    route({ method: "GET", path, summary: "Get an artifact's details", response: artifactSchema, handle: get }),
    route({
      method: "GET",
      path: `${path}/raw`,
      summary: "Download an artifact",
      response: "*/*",
      otherStatus: 304,
      async handle(call) {
        const { content, mime_type, sha256 } = own(call, await call.store.of(Artifacts).withContent(call.id("aid")));
        const headers = {
          "Content-Type": mime_type,
          ETag: `"${sha256}"`,
          // A page that an agent wrote must not run with this origin's rights.
          "X-Content-Type-Options": "nosniff",
          "Content-Security-Policy": "sandbox; default-src 'none'",
        };
        const isCached = call.request.headers.get("if-none-match")?.includes(headers.ETag);
        return new Response(isCached ? null : content, { status: isCached ? 304 : 200, headers });
      },
    }),
    route({
      method: "DELETE",
      path,
      summary: "Delete an artifact",
      response: deletedSchema,
      handle: async (call) => deleted(await call.store.of(Artifacts).delete((await get(call)).id), "artifact"),
    }),
  ];
}

export const ARTIFACT_ROUTES = [
  route({
    method: "POST",
    path: "/v1/conversations/:id/artifacts",
    summary: "Create an artifact (201), or overwrite the one at that path (200)",
    body: z.object({
      path: z.string().max(4096),
      content: z.string().default(""),
      mime_type: z.string().max(127, { abort: true }).regex(
        /^[ -~]*\/[ -~]*$/,
        "must be printable ASCII with a slash, like text/plain",
      )
        .default("application/octet-stream"),
    }),
    response: z.object({
      artifact: artifactSchema,
      created: z.boolean(),
      tenant_used_bytes: z.int(),
      conversation_used_bytes: z.int(),
    }),
    status: 201,
    otherStatus: 200,
    async handle(call) {
      const { id } = await conversationOf(call);
      const { path, content, mime_type } = await call.body();
      const saved = found(await call.store.of(Artifacts).save(id, path, toUtf8(content), mime_type), "conversation");
      return saved.created ? saved : Response.json(saved);
    },
  }),
  route({
    method: "GET",
    path: "/v1/conversations/:id/artifacts",
    summary: "List a conversation's artifacts, latest update first",
    query: listQuery,
    response: z.object({ conversation_id: z.int(), ...listed, tenant_bytes_used: z.int() }),
    async handle(call) {
      const { id } = await conversationOf(call);
      return {
        conversation_id: id,
        ...await list(call, id),
        tenant_bytes_used: await call.store.of(Artifacts).bytesUsed(),
      };
    },
  }),
  route({
    method: "GET",
    path: "/v1/artifacts",
    summary: "List all artifacts, latest update first",
    query: listQuery,
    response: z.object({ tenant_id: z.int(), ...listed }),
    handle: async (call) => ({ tenant_id: call.tenant.id, ...await list(call, 0) }),
  }),
  ...itemRoutes("/v1/artifacts/:aid"),
  ...itemRoutes("/v1/conversations/:id/artifacts/:aid"),
];
