import assert from "node:assert/strict";
import { withTerms } from "../../src/memory/lesson_terms.ts";
import { type Lesson, Lessons, MAX_LESSONS_PER_AGENT } from "../../src/store/tasks/lessons.ts";
import { TenantStore } from "../../src/store/tenant_store.ts";
import { boot } from "../support/api.ts";

Deno.test("a lesson is created, changed and deleted, by its own tenant alone", async () => {
  await using api = await boot();
  const { acme } = api;
  const texts = { signature: "disk full", lesson_text: "prune the logs" };
  const { status, body: { lesson } } = await acme.post("/v1/lessons", texts);
  const { id, created_at } = lesson;
  const times = { created_at, updated_at: created_at, last_seen_at: created_at };
  assert.deepEqual([status, lesson], [201, { id, agent_id: "index", ...texts, hit_count: 0, ...times }]);
  const path = `/v1/lessons/${id}`;
  assert.deepEqual((await acme.patch(path, {})).body, { lesson });
  for (const bad of [{ signature: "" }, { signature: "é".repeat(101) }, { lesson_text: "x".repeat(4097) }]) {
    assert.equal((await acme.post("/v1/lessons", { ...texts, ...bad })).status, 400);
    assert.equal((await acme.patch(path, bad)).status, 400);
  }
  const changed = (await acme.patch(path, { lesson_text: "rotate them" })).body.lesson;
  assert.deepEqual([changed.signature, changed.lesson_text], ["disk full", "rotate them"]);
  assert.deepEqual((await acme.get("/v1/lessons?q=ROTATE")).body, { lessons: [changed] });

  const rival = await api.server.tenant("rival");
  for (const call of [rival.get(path), rival.patch(path, texts), rival.delete(path)]) {
    assert.deepEqual((await call).body, { error: "lesson not found" });
  }
  assert.deepEqual((await rival.get("/v1/lessons?q=disk")).body, { lessons: [] });
  assert.deepEqual([(await acme.delete(path)).body, (await acme.get(path)).status], [{ deleted: true }, 404]);
});

Deno.test("a search is for literal text in any case, most used first", async () => {
  await using api = await boot();
  const { acme } = api;
  for (const [signature, lesson_text, agent_id] of [["Überlauf", "at 100%"], ["a_b", "ÜBER!"], ["axb", "1000", "w"]]) {
    await acme.post("/v1/lessons", { signature, lesson_text, agent_id });
  }
  await api.server.services.db.run("UPDATE lessons SET hit_count = 9 - id, last_seen_at = 100 + id");
  for (
    const [query, ids] of [
      [{}, [3, 2, 1]],
      [{ before_last_seen_at: "103", before_id: "3", limit: "1" }, [2]],
      [{ agent_id: "w" }, [3]],
      [{ q: "über" }, [1, 2]],
      [{ q: "über", offset: "1" }, [2]],
      [{ q: "100%" }, [1]],
      [{ q: "A_B" }, [2]],
      [{ q: "!" }, [2]],
      [{ q: "100", agent_id: "w" }, [3]],
    ] as [Record<string, string>, number[]][]
  ) {
    const { lessons } = (await acme.get(`/v1/lessons?${new URLSearchParams(query)}`)).body;
    assert.deepEqual(lessons.map(({ id }: Lesson) => id), ids, JSON.stringify(query));
  }
});

Deno.test("an agent's lessons are limited, and so are lists and searches of them", async () => {
  await using api = await boot();
  const { acme } = api;
  const texts = { signature: "same", lesson_text: "again" };
  await new TenantStore(api.server.services.db, acme.id).transaction(async (store) => {
    for (let i = 0; i < MAX_LESSONS_PER_AGENT; i++) await store.of(Lessons).create("index", withTerms(texts));
  });
  assert.equal((await acme.post("/v1/lessons", texts)).status, 413);
  assert.equal((await acme.post("/v1/lessons", { ...texts, agent_id: "writer" })).status, 201);
  for (const [query, count] of Object.entries({ "": 100, "limit=999": 200, "q=same": 20, "q=same&limit=999": 50 })) {
    assert.equal((await acme.get(`/v1/lessons?${query}`)).body.lessons.length, count);
  }
  assert.match((await acme.get("/v1/lessons?limit=few")).body.error, /^limit must be/);
});
