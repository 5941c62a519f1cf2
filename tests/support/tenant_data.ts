// One of everything that a tenant can own, for the tests of isolation, export and erasure.
import assert from "node:assert/strict";
import type { Client } from "./api.ts";
import type { Script } from "./model.ts";
import { until } from "./world.ts";

/** The model for `populate`. Every reply holds the mark that the message began with. */
export const markedReplies: Script = ({ last, all }) => {
  const mark = all.match(/\w+_private/)?.[0];
  if (last.endsWith("hang")) return { ending: "hang" };
  if (last.endsWith("note")) return `/mem write ${mark}\n/mem shared write ${mark}\n`;
  return last.endsWith("ask") ? `/write asked.txt\n${mark}\n/endwrite\n` : `${mark} reply`;
};

/** A path from the OpenAPI document, with each parameter replaced by the id of the kind that comes before it. */
export const pathWith = (template: string, ids: Record<string, unknown>) =>
  template.replace(/(\w+)\/\{\w+\}/g, (_, kind) => {
    assert.ok(kind in ids, `${template}: add one of its ${kind} to populate()`);
    return `${kind}/${ids[kind]}`;
  });

export const a2aMessage = (text: string) => ({
  jsonrpc: "2.0",
  id: 1,
  method: "message/send",
  params: { message: { kind: "message", role: "user", messageId: "m1", parts: [{ kind: "text", text }] } },
});

/**
 * Makes one of each thing that has an id, with `mark`, which must end in `_private`, in its text. Returns each id
 * under the path segment that comes before it. Two runs are left open: `stop` cancels them.
 */
export async function populate(tenant: Client, mark: string, serial = 0) {
  const post = async (path: string, body: object) => {
    const answer = await tenant.post(path, body);
    assert.equal(answer.status, 201, `${path}: ${answer.text}`);
    return answer.body;
  };
  const agents = (await post("/v1/agents", { id: `${mark}-${serial}` })).id;
  const conversations = (await post("/v1/conversations", { title: mark })).id;
  const entry = async () => (await post("/v1/memory/entries", { type: "user", title: mark })).id;
  const entries = await entry();
  const running = await tenant.begin({ body: { agent: agents, message: `${mark} hang` }, upTo: "request_received" });
  const agent_def = { id: "careful", approve: ["/write"] };
  const asking = await tenant.begin({ body: { agent_def, message: `${mark} ask` }, upTo: "approval_required" });
  await Promise.all([running.leave(), asking.leave()]);
  const relation = { source_id: entries, target_id: await entry(), relation: "refines" };
  const ids = {
    agents,
    conversations,
    entries,
    requests: running.id,
    approvals: asking.seen.at(-1)!.approval_id,
    artifacts: (await post(`/v1/conversations/${conversations}/artifacts`, { path: mark, content: mark })).artifact.id,
    relations: (await post("/v1/memory/relations", relation)).id,
    schedules: (await post("/v1/schedules", { schedule: "in 3 days", message: mark })).scheduled_task.id,
    todos: (await post("/v1/todos", { subject: mark })).todo.id,
    lessons: (await post("/v1/lessons", { signature: mark, lesson_text: mark })).lesson.id,
    models: agents,
  };
  return { ids, stop: () => Promise.all([running, asking].map(({ id }) => tenant.post(`/v1/requests/${id}/cancel`))) };
}

/** Adds what only finished runs leave: messages, scratchpads, a key, an A2A task and a schedule's run. */
export async function populateByRuns(tenant: Client, mark: string) {
  const { id } = (await tenant.post("/v1/conversations", {})).body;
  await tenant.events(`/v1/conversations/${id}/messages`, { message: `${mark} note` }, { "Idempotency-Key": mark });
  const task = (await tenant.post("/v1/a2a/agents/index", a2aMessage(mark))).body.result;
  await tenant.post("/v1/schedules", { schedule: "in 0 minutes", message: mark });
  const run = await until(async () => {
    const [run] = (await tenant.get("/v1/runs")).body.runs;
    return run?.status === "succeeded" && run;
  });
  return { runs: run.id, memory: "index", task: task.id };
}
