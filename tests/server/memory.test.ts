import assert from "node:assert/strict";
import { bootMemory, ENTRIES, memoryOf } from "../support/memory.ts";

const RELATIONS = "/v1/memory/relations";

Deno.test("an entry has its defaults, comes back whole, and can be patched and erased", async () => {
  await using t = await bootMemory();
  const content = "a\u0000b 🎉 '; --";
  const entry = await t.add("🎉".repeat(200), content, { created_at: 1_700_000_000_999 });
  const at = 1_700_000_000;
  assert.deepEqual(entry, {
    ...{ id: 1, tenant_id: t.acme.id, type: "context", title: "🎉".repeat(200), content, source: "", tags: [] },
    ...{ artifact_id: null, conversation_id: null, created_at: at, updated_at: at, valid_from: at, valid_to: null },
  });
  assert.deepEqual((await t.acme.get(`${ENTRIES}/1`)).body, entry);
  const { body } = await t.acme.patch(`${ENTRIES}/1`, { type: "user", tags: ["a"], title: null, created_at: 5 });
  assert.deepEqual({ ...body, updated_at: at }, { ...entry, type: "user", tags: ["a"] });
  assert.ok(body.updated_at > at);
  assert.deepEqual((await t.acme.delete(`${ENTRIES}/1`)).body, { deleted: true });
  assert.equal((await t.acme.delete(`${ENTRIES}/1`)).status, 404);
});

Deno.test("a broken rule is a 400 that names the field, and nothing is written", async () => {
  await using t = await bootMemory();
  const { id } = await t.add("kept");
  const broken = {
    type: ["note", null],
    title: ["", "x".repeat(201), 7],
    content: ["é".repeat(32_769)],
    source: ["x".repeat(201)],
    tags: [[""], ["x".repeat(65)], Array(33).fill("a"), "a"],
    artifact_id: [99, -1],
    conversation_id: [99],
    created_at: [-1, 1e16, "today"],
    supersedes_ids: [[id, 99], [0]],
  };
  for (const [field, values] of Object.entries(broken)) {
    for (const value of values) {
      const { status, body } = await t.acme.post(ENTRIES, { type: "user", title: "t", [field]: value });
      assert.deepEqual([status, body.error.slice(0, field.length)], [400, field]);
    }
  }
  for (
    const query of ["type=user,note", "as_of=x", "decay_floor=1", "decay_half_life_days=0", `q=${"x".repeat(2001)}`]
  ) {
    const { status, body } = await t.acme.get(`${ENTRIES}?${query}`);
    assert.deepEqual([status, body.error.split(" ")[0]], [400, query.split("=")[0]]);
  }
  assert.equal((await t.acme.patch(`${ENTRIES}/${id}`, { title: "new", artifact_id: 99 })).status, 400);
  assert.deepEqual([await t.titles(), (await t.acme.get(RELATIONS)).body.count], [["kept"], 0]);
});

Deno.test("an artifact link shows on one entry but not in lists, and ends with the artifact", async () => {
  await using t = await bootMemory();
  const conversation_id = await t.conversation();
  const saved = await t.acme.post(`/v1/conversations/${conversation_id}/artifacts`, { path: "a.txt" });
  const { tenant_id: _, ...artifact } = saved.body.artifact;
  const entry = await t.add("linked", "", { artifact_id: artifact.id, conversation_id });
  const patch = async (changes: object) => (await t.acme.patch(`${ENTRIES}/${entry.id}`, changes)).body;
  assert.deepEqual([entry.artifact, (await t.list()).entries[0].artifact], [artifact, undefined]);
  for (const artifact_id of [null, 0]) {
    assert.deepEqual((await patch({ source: "s" })).artifact, artifact);
    assert.equal((await patch({ artifact_id })).artifact_id, null);
    await patch({ artifact_id: artifact.id });
  }
  await t.acme.delete(`/v1/conversations/${conversation_id}`);
  const { body } = await t.acme.get(`${ENTRIES}/${entry.id}`);
  assert.deepEqual([body.title, body.artifact_id, body.artifact], ["linked", null, undefined]);
});

Deno.test("browsing filters by type, whole tag, conversation and time, and pages through ties", async () => {
  await using t = await bootMemory();
  const [here, there] = [await t.conversation(), await t.conversation()];
  await t.add("a", "", { type: "user", tags: ["Été", "50%"], created_at: 100, conversation_id: here });
  await t.add("b", "", { type: "project", tags: ["étés"], created_at: 200, conversation_id: there });
  const c = await t.add("c", "", { created_at: 200 });
  const expected: [object, string][] = [
    [{}, "cba"],
    [{ type: "user, project" }, "ba"],
    [{ tag: "ÉTÉ" }, "a"],
    [{ tag: "%" }, ""],
    [{ conversation_id: here }, "ca"],
    [{ conversation_id: 99 }, ""],
    [{ since: 200 }, "cb"],
    [{ limit: 1 }, "c"],
    [{ before_updated_at: 200 }, "a"],
    [{ before_updated_at: 200, before_id: c.id }, "ba"],
  ];
  for (const [query, titles] of expected) {
    assert.deepEqual([query, (await t.titles({ ...query })).join("")], [query, titles]);
  }
});

Deno.test("an invalidated entry is gone but for as_of and the relation list, once and for good", async () => {
  await using t = await bootMemory();
  const [old, other] = [await t.add("old", "", { created_at: 100 }), await t.add("other", "", { created_at: 500 })];
  await t.link(other.id, "refines", old.id);
  const path = `${ENTRIES}/${old.id}`;
  assert.equal((await t.acme.post(`${path}/invalidate`, { when: -1 })).status, 400);
  assert.deepEqual((await t.acme.post(`${path}/invalidate`, { when: 300 })).body, { invalidated: true, id: old.id });
  const refused = [await t.acme.post(`${path}/invalidate`), await t.acme.get(path), await t.acme.patch(path, {})];
  assert.deepEqual(refused.map(({ status }) => status), [404, 404, 404]);
  for (const [as_of, titles] of [[99, []], [100, ["old"]], [299, ["old"]], [300, []]]) {
    assert.deepEqual([await t.titles({ as_of }), await t.find("old", { as_of })], [titles, titles]);
  }
  const graph = (await t.acme.get("/v1/memory/graph")).body;
  assert.deepEqual([graph.entries, graph.relations, (await t.acme.get(RELATIONS)).body.count], [[other], [], 1]);
  await t.acme.delete(path);
  assert.deepEqual([await t.titles({ as_of: 100 }), (await t.acme.get(RELATIONS)).body.count], [[], 0]);
});

Deno.test("of several entries that supersede one at once, one wins and the others write nothing", async () => {
  await using t = await bootMemory();
  const { id } = await t.add("old");
  const post = () => t.acme.post(ENTRIES, { type: "user", title: "new", supersedes_ids: [id, id], supersede: "m" });
  const answers = (await Promise.all([post(), post(), post()])).sort((a, b) => a.status - b.status);
  assert.deepEqual(answers.map(({ status }) => status), [201, 400, 400]);
  const { body } = answers[0];
  assert.deepEqual([body.supersedes_manual, body.supersede], [{ requested: [id], invalidated: [id] }, undefined]);
  const [link] = (await t.acme.get(RELATIONS)).body.relations;
  assert.deepEqual([link.source_id, link.relation, link.target_id], [body.id, "supersedes", id]);
  assert.deepEqual(await t.titles(), ["new"]);
});

Deno.test("relations are unique, join two active entries, and can be filtered, paged and deleted", async () => {
  await using t = await bootMemory();
  for (const type of ["user", "user", "project", "user"]) await t.add("e", "", { type });
  await t.acme.post(`${ENTRIES}/4/invalidate`);
  const { body: first } = await t.link(1, "refines", 2);
  assert.deepEqual(Object.keys(first).sort(), ["created_at", "id", "relation", "source_id", "target_id", "tenant_id"]);
  const again = await t.link(1, "refines", 2);
  assert.deepEqual([again.status, again.body.existing_id], [409, first.id]);
  for (const bad of [[1, "refines", 1], [1, "likes", 2], [1, "refines", 4], [0, "refines", 2]] as const) {
    assert.equal((await t.link(bad[0], bad[1], bad[2])).status, 400);
  }
  await t.link(2, "refines", 1);
  await t.link(1, "supports", 3);
  const ids = async (path: string) =>
    (await t.acme.get(path)).body.relations.map(({ id }: { id: number }) => id).join("");
  const expected = {
    "": "321",
    "source_id=1": "31",
    "target_id=1": "2",
    "relation=refines": "21",
    "before_id=3&limit=1": "2",
  };
  for (const [query, found] of Object.entries(expected)) assert.equal(await ids(`${RELATIONS}?${query}`), found);
  assert.equal(await ids("/v1/memory/graph?type=user"), "21");
  assert.equal((await t.acme.get(`${RELATIONS}?relation=likes`)).status, 400);
  await t.acme.delete(`${RELATIONS}/2`);
  assert.equal(await ids(RELATIONS), "31");
});

Deno.test("another tenant's entries, relations and conversations are as good as missing", async () => {
  await using t = await bootMemory();
  const conversation_id = await t.conversation();
  await t.add("secret"), await t.add("secret"), await t.link(1, "refines", 2);
  const other = await t.server.tenant("other");
  const post = (fields: object) => other.post(ENTRIES, { type: "user", title: "t", ...fields });
  const answers = [
    await other.get(`${ENTRIES}/1`),
    await other.patch(`${ENTRIES}/1`, { title: "x" }),
    await other.post(`${ENTRIES}/1/invalidate`),
    await other.delete(`${ENTRIES}/1`),
    await other.delete(`${RELATIONS}/1`),
    await memoryOf(other).link(2, "refines", 1),
    await post({ supersedes_ids: [1] }),
    await post({ conversation_id }),
  ];
  assert.deepEqual(answers.map(({ status }) => status), [404, 404, 404, 404, 404, 400, 400, 400]);
  assert.deepEqual([await memoryOf(other).find("secret"), (await other.get(`${RELATIONS}?source_id=1`)).body.count], [
    [],
    0,
  ]);
  assert.deepEqual((await other.get("/v1/memory/graph")).body, { tenant_id: other.id, entries: [], relations: [] });
  assert.equal((await t.find("secret")).length, 2);
});
