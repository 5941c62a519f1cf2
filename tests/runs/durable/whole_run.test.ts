// What holds for the whole of a durable run, however often it is resumed.
import assert from "node:assert/strict";
import { STARTERS } from "../../../src/agent/definition/starters.ts";
import { MB } from "../../../src/base/text.ts";
import { type Client, named } from "../../support/api.ts";
import { replay, wholeLog } from "../../support/cluster.ts";
import { edit } from "../../support/desk.ts";
import { restartable } from "../../support/durable.ts";
import { replies, type Script } from "../../support/model.ts";

const BOSS = { id: "boss", model: "ollama/boss", approve: ["/agent", "/parallel"] };
const agent = (role: string) => ({ model: "ollama/helper", role, prompt: `<${role}>` });

/** The boss delegates to the agents that its message names, each of which answers with its own prompt. */
const delegating: Script = ({ model, system, last }) => {
  if (model !== "boss") return system.match(/<(first|second) \w+>/)?.[0] ?? "built in";
  if (last.includes("TOOL RESULTS")) return last.match(/<\w+ \w+>|built in|not found|invalid file/g)!.join(", ");
  return `/parallel\n${last.match(/@\w+/g)!.map((id) => `/agent ${id.slice(1)} go\n`).join("")}/endparallel\n`;
};

/** Starts a run that waits for approval. The function that it returns approves it, and gives its reply. */
async function waiting(client: Client, message: string) {
  const { id, seen, leave } = await client.begin({ body: { agent_def: BOSS, message }, upTo: "approval_required" });
  await leave();
  return async (by = client) => {
    await by.post(`/v1/approvals/${seen.at(-1)!.approval_id}`, { approved: true });
    return wholeLog(await replay(by, id)).content;
  };
}

Deno.test("each durable run delegates to the tenant's agents as they were when it started", async () => {
  await using rig = await restartable(delegating);
  const { acme } = rig;
  const kept = async () => (await rig.server.services.db.all("SELECT id FROM former_agents")).length;
  for (const id of ["edited", "deleted", "same"]) await acme.post("/v1/agents", { id, ...agent(`first ${id}`) });
  const names = "@edited @deleted @same @added";
  const [first, twin] = [await waiting(acme, names), await waiting(acme, names)];
  await acme.patch("/v1/agents/edited", agent("passing edited"));
  await acme.patch("/v1/agents/edited", agent("second edited"));
  await acme.delete("/v1/agents/deleted");
  await acme.delete("/v1/agents/unknown");
  await acme.post("/v1/agents", { id: "added", ...agent("second added") });
  assert.equal(await kept(), 3, "one row for each changed agent, however many runs and changes");
  const second = await waiting(acme, names);
  await acme.patch("/v1/agents/edited", agent("third edited"));

  const atFirst = "<first edited>, <first deleted>, <first same>, not found";
  assert.equal(await first(), atFirst);
  const { system } = rig.world.model.calls.at(-1)!;
  assert.deepEqual(system.match(/(first|second|third) (edited|deleted|same|added)/g)!.sort(), [
    "first deleted",
    "first edited",
    "first same",
  ]);
  assert.equal(await second(), "<second edited>, not found, <first same>, <second added>");
  assert.equal(await kept(), 3);
  assert.equal(await twin(), atFirst);
  assert.equal(await kept(), 0);
});

Deno.test("a durable run keeps the operator's agents of its start on a server that has other files", async () => {
  await using rig = await restartable(delegating);
  const put = (id: string, content: object) => rig.world.put(`agents/${id}.json`, content);
  await rig.restart(() => [put("edited", agent("first edited")), put("social", { max_rounds: "many" })]);
  const finish = await waiting(rig.acme, "@edited @writer @added @social");
  await rig.restart(() => ["edited", "writer", "added", "social"].map((id) => put(id, agent(`second ${id}`))));
  assert.equal(await finish(rig.acme), "<first edited>, built in, not found, invalid file");
});

Deno.test("a durable run keeps the starters of its start under a release that has changed them", async () => {
  await using rig = await restartable(delegating);
  const [writer, finish] = [STARTERS.find(({ id }) => id === "writer")!, await waiting(rig.acme, "@writer")];
  const { goal } = writer;
  rig.world.defer(() => void (writer.goal = goal));
  await rig.restart(() => writer.goal = "<second writer>");
  assert.equal(await finish(rig.acme), "built in");
  assert.equal(await (await waiting(rig.acme, "@writer"))(), "<second writer>");
});

Deno.test("the limit on what a run may write counts the files of its earlier attempts", async () => {
  const change = (n: number) => edit("big", [`version ${n}`, `version ${n + 1}`]);
  await using rig = await restartable(
    replies(...Array.from({ length: 11 }, (_, n) => change(n)), "/todo list\n", change(11), "done"),
  );
  const agent_def = { id: "a", model: "ollama/a", approve: ["/todo"], max_rounds: 20 };
  const path = `/v1/conversations/${(await rig.acme.post("/v1/conversations", { agent_id: "a", agent_def })).body.id}`;
  await rig.acme.post(`${path}/artifacts`, { path: "big", content: `version 0\n${"x".repeat(0.9 * MB)}\n` });
  const { seen, rest } = await rig.acme.begin({ path: `${path}/messages`, upTo: "approval_required" });
  await rig.idle();
  await rig.acme.post(`/v1/approvals/${seen.at(-1)!.approval_id}`, { approved: true });
  const after = await rest();
  assert.deepEqual([named(seen, "file").length, named(after, "resumed").length, named(after, "file")], [11, 1, []]);
  assert.match(named(after, "tool_call").at(-1)!.result, /a run may write 10/);
});
