import * as z from "zod";
import { KB } from "../../../base/text.ts";
import { Approvals } from "../../../store/runs/approvals.ts";
import { found, HttpError } from "../../http/errors.ts";
import { bytes, limit } from "../../http/fields.ts";
import { COUNT, jsonStream } from "../../http/json_stream.ts";
import { route } from "../../http/route.ts";

const MAX_LISTED = 100_000;
const MAX_REASON_BYTES = 8 * KB;

const approvalSchema = z.object({
  approval_id: z.string(),
  request_id: z.string(),
  agent: z.string(),
  stream_id: z.int(),
  depth: z.int(),
  tool: z.string(),
  args: z.string(),
  body: z.string().optional(),
  created_at: z.int(),
});

export const APPROVAL_ROUTES = [
  route({
    method: "GET",
    path: "/v1/approvals",
    summary: "List the open approvals, oldest first",
    query: z.object({ request_id: z.string().optional(), limit: limit(MAX_LISTED, MAX_LISTED) }),
    response: z.object({ approvals: z.array(approvalSchema), count: z.int() }),
    handle(call) {
      const { request_id, limit } = call.query();
      const approvals = call.store.of(Approvals).open(request_id, limit);
      return jsonStream({ approvals, count: COUNT }, call.services.log);
    },
  }),
  route({
    method: "POST",
    path: "/v1/approvals/:approval_id",
    summary: "Answer an approval",
    body: z.object({ approved: z.boolean(), reason: bytes(MAX_REASON_BYTES).default("") }),
    response: z.object({ approval_id: z.string(), approved: z.boolean() }),
    errors: [409],
    async handle(call) {
      const approval_id = call.param("approval_id");
      const { approved, reason } = await call.body();
      const outcome = found(await call.store.of(Approvals).answer(approval_id, { approved, reason }), "approval");
      if (outcome === "closed") {
        throw new HttpError(409, "the approval is closed: it was answered, its time ran out, or its run has ended");
      }
      return { approval_id, approved };
    },
  }),
];
