import assert from "node:assert/strict";
import { epochSeconds } from "../../src/base/time.ts";
import { decayFor } from "../../src/writs/memory/graph_reads.ts";
import { named } from "../support/api.ts";
import { bootMemory, ENTRIES } from "../support/memory.ts";
import type { Script } from "../support/model.ts";

/** An agent that issues the writs that it is sent. `say` returns their results; other models answer by `others`. */
async function bootAgent(others: Script = () => "ok") {
  const t = await bootMemory((call) =>
    call.model !== "index" ? others(call) : call.last.startsWith("[TOOL RESULTS]") ? "done" : call.last
  );
  const say = async (writs: string, conversationId?: number, agent?: object) => {
    const body = { message: `${writs}\n`, agent_def: agent && { id: "a", goal: "g", model: "ollama/index", ...agent } };
    await t.acme.events(conversationId ? `/v1/conversations/${conversationId}/messages` : "/v1/orchestrate", body);
    return t.world.model.calls.at(-1)!.last;
  };
  return { ...t, say };
}

const idsIn = (results: string) => results.match(/(?<=^#)\d+(?= \[)/gm)?.join(" ");

Deno.test("an agent's entry is pinned to its conversation, and that conversation's hits come first", async () => {
  await using t = await bootAgent();
  const [here, there] = [await t.conversation(), await t.conversation()];
  assert.match(await t.say("/mem add entry user Drink\n\nLapsang tea\n/endmem", here), /OK: added entry #1/);
  await t.say("/mem add entry USER Tea\nAssam tea\n/endmem", there);
  const { body } = await t.acme.get(`${ENTRIES}/1`);
  assert.deepEqual([body.title, body.content, body.conversation_id], ["Drink", "Lapsang tea", here]);
  assert.match(await t.say("/mem search tea", here), /#1 \[user\] Drink.*\n {2}Lapsang tea\n#2/);
  assert.equal(idsIn(await t.say("/mem search tea")), "2 1");
  assert.match(await t.say("/mem search coffee"), /OK: no entry matches/);
});

Deno.test("a malformed writ is an ERR that says why, and changes nothing", async () => {
  await using t = await bootAgent();
  await t.add("only");
  const errors = {
    "add entry note T\nx\n/endmem": "type must be one of user",
    "add entry user\nx\n/endmem": "usage",
    "add entry user T\n \n/endmem": "content is required",
    "add entry user T\nx": "no end.*/endmem",
    [`add entry user ${"T".repeat(201)}\nx\n/endmem`]: "at most 200",
    "add entry user T --artifact\nx\n/endmem": "usage",
    "add entry user T --artifact #9\nx\n/endmem": "no artifact #9",
    "add entry user T --supersedes #1,#9\nx\n/endmem": "no active entry #9",
    "add link 1 likes 2": "relation must be one of",
    "add link 1 refines 1": "itself",
    "add": "usage",
    "entries type=note": "type must be",
    "entries all": "usage",
    "entry one": "usage",
    "expand 9": "no active entry",
    "invalidate 9": "no active entry",
    "search --rerank": "usage",
  };
  for (const [writ, reason] of Object.entries(errors)) {
    assert.match(await t.say(`/mem ${writ}`), RegExp(`ERR: .*${reason}`));
  }
  assert.deepEqual(await t.titles(), ["only"]);
});

Deno.test("an agent lists, links, walks, supersedes and invalidates entries", async () => {
  await using t = await bootAgent();
  for (const title of ["one", "two", "three", "four"]) {
    await t.add(title, `all of ${title}`, { tags: [`${title} tag`] });
  }
  await t.say("/mem add link #1 refines #2\n/mem add link 3 supports 2\n/mem add link 3 relates_to 4");
  assert.equal(idsIn(await t.say("/mem entries")), "4 3 2 1");
  assert.equal(idsIn(await t.say("/mem entries tag=TWO tag type=user,context")), "2");
  assert.match(await t.say("/mem entry #2"), /all of two\nLink: #1 refines #2 \(#1 is one\)\nLink: #3 supports #2/);
  assert.equal(idsIn(await t.say("/mem expand 1")), "1 2");
  assert.equal(idsIn(await t.say("/mem expand 1 depth=9")), "1 2 3");
  assert.match(await t.say("/mem density 2"), /out: 0\nLinks in: 2 \(refines 1, supports 1\)\n.* 2 by one link, 3 by/);
  await t.say("/mem invalidate #3");
  assert.equal(idsIn(await t.say("/mem expand 1 depth=2")), "1 2");
  assert.match(await t.say("/mem add entry user --supersedes #1, #2 Port 80\nx\n/endmem"), /supersedes #1, #2/);
  assert.deepEqual(await t.titles(), ["Port 80", "four"]);
});

Deno.test("a neighbourhood stops at 50 entries", async () => {
  await using t = await bootAgent();
  const hub = await t.add("hub");
  for (let i = 0; i < 55; i++) await t.link(hub.id, "relates_to", (await t.add("spoke")).id);
  const results = await t.say("/mem expand 1\n/mem density 1");
  assert.equal(results.match(/\] spoke/g)!.length, 49);
  assert.match(results, /truncated at 50[^]*Links out: 55/);
});

Deno.test("another conversation's artifact is read through an active entry that links to it", async () => {
  await using t = await bootAgent();
  const [here, there] = [await t.conversation(), await t.conversation()];
  await t.say("/write --persist r.md\nfindings\n/endwrite\n/mem add entry project R --artifact #1\nx\n/endmem", here);
  await t.add("unlinked");
  const [read] = (await t.say("/mem entry 1", there)).match(/\/read .*/)!;
  assert.match(await t.say(read, there), /findings/);
  assert.doesNotMatch(await t.say("/read #1 via=mem:2", there), /findings/);
  assert.doesNotMatch(await t.say(`/mem invalidate 1\n${read}`, there), /findings/);
});

Deno.test("a delegated agent is told the newest entries of this conversation alone", async () => {
  await using t = await bootAgent();
  await t.acme.post("/v1/agents", { id: "child", goal: "g", model: "ollama/child" });
  const [here, there] = [await t.conversation(), await t.conversation()];
  await t.add("Ours", "port 8443", { conversation_id: here });
  await t.add("Theirs", "", { conversation_id: there });
  await t.say("/agent child go", here);
  const { last } = t.world.model.calls.find(({ model }) => model === "child")!;
  assert.match(last, /#1 \[context\] Ours.*\n {2}port 8443\n\[END DELEGATION CONTEXT\]/);
  assert.doesNotMatch(last, /Theirs/);
});

Deno.test("the memory block's model steps use the advisor, are charged to the run, and need an advisor", async () => {
  await using t = await bootAgent(({ system }) =>
    /tags/.test(system) ? "places" : /paraph/.test(system) ? "office" : "1"
  );
  await t.add("Office", "Lisbon", { type: "user" });
  const memory = { search_expand: true, auto_tag: true, auto_supersede: true };
  const message = "/mem add entry user Office\nPorto\n/endmem\n/mem search workplace --rerank\n";
  assert.match(await t.say(message, 0, { memory }), /added entry #2\n[^]*no entry matches\n.*has no advisor/);
  assert.equal(t.world.model.calls.length, 2);
  const agent_def = { id: "a", goal: "g", model: "ollama/index", advisor: "ollama/advisor", memory };
  assert.equal(named(await t.acme.run({ message, agent_def }), "token_usage").length, 2 + 4);
  assert.match(t.world.model.calls.at(-1)!.last, /Tags: places\nIt supersedes #1,[^]*#3 \[user\] Office/);
});

Deno.test("an agent's search decays and follows cue words unless its memory block says not to", async () => {
  await using t = await bootAgent();
  await t.add("a", "tea", { type: "user" });
  await t.add("b", "tea");
  await t.add("c", "tea", { created_at: epochSeconds() - 40 * 86_400 });
  const order = async (memory: object) => idsIn(await t.say("/mem search favorite tea", 0, { memory }));
  assert.deepEqual([await order({}), await order({ intent_routing: false, age_decay: false })], ["1 2 3", "3 2 1"]);
  assert.deepEqual(decayFor({ memory: { age_half_life_days: 0, age_floor: -1 } }), { halfLifeDays: 1, floor: 0.5 });
  assert.deepEqual(decayFor({ memory: { age_floor: 7 } }), { halfLifeDays: 90, floor: 1 });
});
