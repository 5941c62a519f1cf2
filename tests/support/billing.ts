import assert from "node:assert/strict";
import type { World } from "./world.ts";

export type Answer = (body: Record<string, unknown>) => Response | Promise<Response>;

export const status = (status: number, body: unknown = {}): Answer => () => Response.json(body, { status });

/** A billing service that allows everything until its `answers` are changed. `seen` gathers what it is sent. */
export function startBilling(world: World) {
  const seen: Record<string, Record<string, unknown>[]> = { validate: [], check: [], record: [] };
  const answers: Record<string, Answer> = {
    validate: status(200, { workspace_id: "ws_1", tenant_id: "t" }),
    check: status(200, { allow: true }),
    record: () => new Response(),
  };
  const url = world.serve(async (request) => {
    const name = request.url.split("/").at(-1)!;
    assert.equal(request.headers.get("authorization"), null);
    const body = await request.json();
    seen[name].push(body);
    return answers[name](body);
  });
  return { url, seen, answers };
}
