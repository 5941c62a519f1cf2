import assert from "node:assert/strict";
import * as fc from "fast-check";
import { epochSeconds } from "../../src/base/time.ts";
import { MemoryIndex } from "../../src/store/memory/search_index.ts";
import { bootMemory, ENTRIES, memoryOf } from "../support/memory.ts";

// Ties go to the newer entry, so each test adds the entry that should win first.

Deno.test("a title outweighs tags, tags the content, and the content the source", async () => {
  await using t = await bootMemory();
  await t.add("Deploying");
  await t.add("tags", "", { tags: ["deploys"] });
  await t.add("content", "deployed");
  await t.add("source", "", { source: "deploy.md" });
  await t.add("unrelated");
  assert.deepEqual(await t.find("how do we deploy?"), ["Deploying", "tags", "content", "source"]);
});

Deno.test("the phrase beats near terms, those beat far ones, and a rare term beats a common one", async () => {
  await using t = await bootMemory();
  await t.add("phrase", "blue green 1 2 3 4 5 6 7 8 9");
  await t.add("near", "green 1 2 3 blue 4 5 6 7 8 9");
  await t.add("far", "blue 1 2 3 4 5 6 7 8 9 green");
  await t.add("rare", "green"), await t.add("common", "blue"), await t.add("common", "blue");
  assert.deepEqual(await t.find("blue green", { limit: 5 }), ["phrase", "near", "far", "rare", "common"]);
});

Deno.test("search text is only ever text, in any script", async () => {
  await using t = await bootMemory();
  const texts = {
    host: "pve-01 won't boot",
    login: "用户身份验证失败",
    food: "crème brûlée",
    city: "Москва 🎉",
    band: "the who",
  };
  for (const [title, content] of Object.entries(texts)) await t.add(title, content);
  const expected = {
    host: ['"boot AND (', "title:boot*", "-boot", "NEAR(pve 01)", "boot\\' & !x | \u0000"],
    login: ["身份", "验"],
    food: ["CREME"],
    city: ["МОСКВА", "🎉"],
    band: ["The Who"],
  };
  for (const [title, queries] of Object.entries(expected)) {
    for (const q of queries) assert.deepEqual([q, await t.find(q)], [q, [title]]);
  }
  for (const q of ["*", '"', "boo*", "^|@"]) assert.deepEqual(await t.find(q), []);
  for (const text of await fc.sample(fc.string({ unit: "binary", minLength: 3 }), { seed: 1, numRuns: 30 })) {
    const { id } = await t.add(`x${text}`, text);
    assert.equal((await t.list({ q: `x${text}` })).entries[0].id, id);
  }
});

Deno.test("the largest entries are indexed to their end", async () => {
  await using t = await bootMemory();
  const han = Array.from({ length: 21_800 }, (_, i) => String.fromCodePoint(0x4e00 + i % 20_000)).join("");
  for (const content of [han, "x".repeat(65_000), "ﷺ".repeat(21_800), `a${"\u0316\u0301".repeat(16_000)}`]) {
    await t.add("large", `${content} needle`);
  }
  assert.equal((await t.find("needle")).length, 4);
});

Deno.test("the index and the totals follow edits and deletions", async () => {
  await using t = await bootMemory();
  const [kept, erased] = [await t.add("kept", "rollout plan"), await t.add("erased", "rollout")];
  await t.acme.patch(`${ENTRIES}/${kept.id}`, { content: "canary" });
  await t.acme.delete(`${ENTRIES}/${erased.id}`);
  assert.deepEqual([await t.find("canary"), await t.find("rollout")], [["kept"], []]);
  const index = new MemoryIndex(t.server.services.db, t.acme.id);
  assert.deepEqual([await index.holding("rollout"), { ...await index.totals() }], [[], { entries: 1, words: 2 }]);
});

Deno.test("other tenants' entries do not change which term is rare", async () => {
  await using t = await bootMemory();
  await t.add("rare", "apple"), await t.add("common", "pear"), await t.add("common", "pear");
  const other = memoryOf(await t.server.tenant("other"));
  for (let i = 0; i < 20; i++) await other.add("theirs", "apple");
  assert.deepEqual(await t.find("apple pear"), ["rare", "common", "common"]);
});

Deno.test("an answer is found by its question, and only within a conversation", async () => {
  await using t = await bootMemory();
  const conversation_id = await t.conversation();
  const turns = { far: "hello", before: "hm", filler: "so", question: "Any pets?", answer: "A beagle.", later: "Bye." };
  for (const [title, content] of Object.entries(turns)) {
    await t.add(title, content, { conversation_id });
    await t.add("unscoped", `between ${title.length}`);
  }
  assert.deepEqual(await t.find("pets"), ["answer", "question", "later", "filler", "before", "far"]);
  assert.deepEqual(await t.find("3"), ["unscoped"]);
  await t.acme.post(`${ENTRIES}/${(await t.list({ q: "pets" })).entries[0].id}/invalidate`);
  assert.deepEqual(await t.find("pets"), ["later", "question", "filler", "before", "far"]);
});

Deno.test("a match gains from the query's other words elsewhere in its conversation", async () => {
  await using t = await bootMemory();
  const [trip, work] = [await t.conversation(), await t.conversation()];
  for (const content of ["Lisbon", "a", "b", "c"]) await t.add("other", content, { conversation_id: trip });
  await t.add("trip", "hotel", { conversation_id: trip });
  await t.add("work", "hotel", { conversation_id: work });
  assert.deepEqual((await t.find("Lisbon hotel")).filter((title) => title !== "other"), ["trip", "work"]);
});

Deno.test("dates are searchable as words, and asking when favours an entry that says so", async () => {
  await using t = await bootMemory();
  const on = (day: string) => ({ created_at: Date.parse(day) / 1000 });
  await t.add("a", "hiked yesterday", on("2023-05-09"));
  await t.add("b", "hiked", on("2023-05-20"));
  await t.add("c", "hiked", on("2024-01-08"));
  assert.deepEqual(await t.find("May 2023"), ["b", "a"]);
  for (const q of ["hike on 8 May", "hike 2023-05-08", "when was the hike?"]) assert.equal((await t.find(q))[0], "a");
  assert.equal((await t.find("hike"))[0], "c");
});

Deno.test("type, tag and cue words boost without filtering", async () => {
  await using t = await bootMemory();
  await t.add("liked", "tea", { type: "user", tags: ["x"] });
  await t.add("tagged", "tea", { tags: ["Drink"] });
  await t.add("plain", "tea", { type: "reference", tags: ["x"] });
  assert.deepEqual(await t.find("tea", { type: "user", tag: "drink" }), ["liked", "tagged", "plain"]);
  assert.equal((await t.find("favorite tea"))[0], "liked");
  assert.equal((await t.find("favorite tea", { intent: "off" }))[0], "plain");
  assert.equal((await t.find("favorite tea", { type: "context" }))[0], "tagged");
});

Deno.test("decay is off until asked for, and takes a half-life and a floor", async () => {
  await using t = await bootMemory();
  await t.add("new", "tea");
  await t.add("old", "tea", { created_at: epochSeconds() - 400 * 86_400, type: "user" });
  const expected: [object, string][] = [
    [{}, "old"],
    [{ decay: 0, decay_half_life_days: 10 }, "old"],
    [{ decay: "YES" }, "new"],
    [{ decay: 500 }, "old"],
    [{ decay: 500, decay_half_life_days: 10 }, "new"],
    [{ decay: 1, decay_floor: 0.9 }, "old"],
  ];
  for (const [query, title] of expected) {
    assert.deepEqual([query, (await t.find("tea", { type: "user", ...query }))[0]], [query, title]);
  }
});

Deno.test("a graduated search puts the conversation first and the rest of the tenant after", async () => {
  await using t = await bootMemory();
  const [here, there] = [await t.conversation(), await t.conversation()];
  await t.add("here", "tea", { conversation_id: here });
  await t.add("tea there", "tea", { conversation_id: there });
  assert.deepEqual(await t.find("tea", { graduated: 1 }), ["tea there", "here"]);
  assert.deepEqual(await t.find("tea", { conversation_id: here, graduated: "false" }), ["here"]);
  assert.deepEqual(await t.find("tea", { conversation_id: here, graduated: 1 }), ["here", "tea there"]);
});

Deno.test("an old entry is found behind hundreds of newer matches, by title, boost or filter", async () => {
  await using t = await bootMemory();
  const [here, there] = [await t.conversation(), await t.conversation()];
  await t.add("tea", "", { created_at: 100 });
  await t.add("typed", "tea", { type: "user", created_at: 200 });
  await t.add("scoped", "tea", { conversation_id: here, created_at: 200 });
  await Promise.all(Array.from({ length: 5 }, async () => {
    for (let i = 0; i < 45; i++) await t.add("filler", "tea", { conversation_id: there });
  }));
  assert.equal((await t.find("tea"))[0], "tea");
  assert.equal((await t.find("tea", { type: "user" }))[1], "typed");
  assert.deepEqual(await t.find("tea", { conversation_id: here, since: 150 }), ["scoped", "typed"]);
  assert.equal((await t.find("tea", { limit: 999 })).length, 200);
});
