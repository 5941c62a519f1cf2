import assert from "node:assert/strict";
import { bootMemory, ENTRIES } from "../support/memory.ts";
import { replies } from "../support/model.ts";
import { until } from "../support/world.ts";

const model = "ollama/helper";

Deno.test("auto_tag appends up to four clean new tags, which search then finds", async () => {
  await using t = await bootMemory(() => "Tags:\n- Home Lab!\n2. infra\nx\nhome_lab\n* Réseau\n3d\nk8s\nfifth");
  const entry = await t.add("Rack", `${"x".repeat(1500)}UNSEEN`, { tags: ["Infra"], auto_tag: model, created_at: 5 });
  const added = ["home-lab", "reseau", "3d", "k8s"];
  assert.deepEqual([entry.tags, entry.auto_tag], [["Infra", ...added], { model, applied: true, added }]);
  assert.deepEqual([entry.updated_at, await t.find("k8s")], [5, ["Rack"]]);
  assert.doesNotMatch(t.world.model.calls[0].all, /UNSEEN/);
  const full = await t.add("Full", "", { tags: Array.from({ length: 29 }, (_, i) => `t${i}`), auto_tag: model });
  assert.deepEqual([full.tags.length, full.auto_tag.applied, full.auto_tag.added], [29, false, []]);
  await t.acme.post(ENTRIES, { type: "user", title: "refused", conversation_id: 99, auto_tag: model });
  assert.equal(t.world.model.calls.length, 2);
});

Deno.test("supersede invalidates only the candidates that the model names, and adds no relation", async () => {
  await using t = await bootMemory(replies("None: 1 is still right", "#1, 2, 4 and 99"));
  const first = await t.add("Office", "Lisbon", { supersede: model });
  assert.deepEqual([first.supersede.applied, first.supersede.candidates, t.world.model.calls], [false, [], []]);
  await t.add("Office", "of another type", { type: "user" });
  const doubted = await t.add("Office", "has plants", { supersede: model });
  assert.deepEqual(doubted.supersede, { model, applied: true, candidates: [1], invalidated: [] });
  const moved = await t.add("Office", "Porto", { supersede: model });
  assert.deepEqual([moved.supersede.candidates.sort(), moved.supersede.invalidated], [[1, 3], [1]]);
  assert.deepEqual([await t.find("Lisbon"), (await t.acme.get("/v1/memory/relations")).body.count], [[], 0]);
});

Deno.test("expand searches two new paraphrases too, behind the query itself", async () => {
  await using t = await bootMemory(() => "1. Car\n- automobile\nab\nAutomobile\n2) 4x4 truck\nbicycle");
  for (const title of ["car", "automobile", "bicycle"]) await t.add(title);
  const { entries, expansion } = await t.list({ q: "car", expand: model });
  assert.deepEqual(expansion, { model, applied: true, queries: ["automobile", "4x4 truck"] });
  assert.deepEqual(entries.map(({ id }: { id: number }) => id), [1, 2]);
});

Deno.test("rerank reorders the top 25 before the cut, and rerank_fine the top 8 of those", async () => {
  await using t = await bootMemory(({ model }) => model === "helper" ? "6, 1, 20, 6" : "29 20 7");
  for (let i = 1; i <= 30; i++) await t.add(`e${i}`, `tea ${"x".repeat(900)}END`);
  await t.link(1, "supersedes", 30);
  assert.deepEqual(await t.find("tea", { rerank: model, limit: 4 }), ["e6", "e20", "e30", "e29"]);
  const { entries, rerank } = await t.list({ q: "tea", rerank: model, rerank_fine: "ollama/fine", limit: 10 });
  assert.deepEqual(entries.map(({ id }: { id: number }) => id), [29, 20, 6, 30, 28, 27, 26, 25, 24, 23]);
  assert.deepEqual([rerank.applied, rerank.fine_applied, rerank.stages, typeof rerank.note], [true, true, 2, "string"]);
  const [, coarse, fine] = t.world.model.calls.map(({ last }) => last);
  assert.deepEqual([coarse.match(/\[id /g)!.length, coarse.includes("END"), fine.match(/END/g)!.length], [
    25,
    false,
    8,
  ]);
  assert.deepEqual(coarse.match(/\d+(?=\] .*superseded)/g), ["30"]);
  assert.deepEqual([(await t.list({ q: "e7", rerank: model })).rerank, t.world.model.calls.length], [undefined, 3]);
});

for (const [fault, reply] of [["fails", { status: 400, text: "no" }], ["answers nonsense", "?!"]] as const) {
  Deno.test(`a model that ${fault} costs the step, never the request`, async () => {
    await using t = await bootMemory(() => reply);
    await t.add("tea");
    const entry = await t.add("tea", "", { auto_tag: model, supersede: model });
    const found = await t.list({ q: "tea", expand: model, rerank: model, rerank_fine: model });
    for (const report of [entry.auto_tag, entry.supersede, found.expansion, found.rerank]) {
      assert.deepEqual([report.model, report.applied, typeof report.note], [model, false, "string"]);
    }
    assert.deepEqual([found.count, found.rerank.fine_applied, found.rerank.stages], [2, false, 1]);
  });
}

Deno.test("a request that names a model holds a slot until it ends; others are never limited", async () => {
  const reply = Promise.withResolvers<string>();
  await using t = await bootMemory(() => reply.promise, { ARBITER_TENANT_MAX_CONCURRENT: "1" });
  const tagging = t.add("first", "", { auto_tag: model });
  await until(() => t.world.model.calls.length);
  assert.equal((await t.acme.get(`${ENTRIES}?q=x&expand=${model}`)).status, 429);
  assert.equal((await t.acme.post(ENTRIES, { type: "user", title: "refused", auto_tag: model })).status, 429);
  await t.add("plain");
  assert.deepEqual(await t.find("plain refused"), ["plain"]);
  reply.resolve("tag");
  await tagging;
  assert.equal((await t.list({ q: "x", expand: model })).expansion.applied, true);
});

Deno.test("each model step is billed", async () => {
  const records: Record<string, unknown>[] = [];
  await using billing = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    if (request.url.endsWith("/usage/record")) records.push(await request.json());
    return Response.json({ workspace_id: "w1", tenant_id: "t1", allow: true });
  });
  await using t = await bootMemory(() => "none", { ARBITER_BILLING_URL: `http://127.0.0.1:${billing.addr.port}` });
  await t.add("tea");
  await t.add("tea", "", { auto_tag: model, supersede: model });
  await until(() => records.length === 2);
  assert.deepEqual(records.map((record) => [record.workspace_id, record.agent_id]), Array(2).fill(["w1", "memory"]));
  assert.notEqual(records[0].request_id, records[1].request_id);
});
