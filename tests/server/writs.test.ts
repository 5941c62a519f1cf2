import assert from "node:assert/strict";
import { boot, type Client, named } from "../support/api.ts";
import { ON_POSTGRES } from "../support/database.ts";
import type { Script } from "../support/model.ts";

/** The agent issues whatever it is sent, then replies with the results. */
const obedient: Script = ({ last }) => last.startsWith("[TOOL RESULTS]") ? last.replace(/^/gm, "> ") : last;

async function conversation(client: Client) {
  const path = `/v1/conversations/${(await client.post("/v1/conversations")).body.id}/messages`;
  return async (message: string) => (await client.events(path, { message })).at(-1)!.content;
}

Deno.test("/write is a file event before its tool_call, and touches no disk; /exec is off", async () => {
  await using t = await boot(obedient);
  const events = await t.acme.run({
    message: "/write ./out/é.txt\nhé\n/endwrite\n/write ../up\n/endwrite\n/exec touch x\n",
  });
  const [file] = named(events, "file");
  assert.deepEqual([file.path, file.size, file.encoding, file.content], ["out/é.txt", 4, "utf-8", "hé\n"]);
  assert.deepEqual([events[file.seq].event, events.at(-1)!.files_bytes], ["tool_call", 4]);
  assert.deepEqual(named(events, "tool_call").map(({ ok }) => ok), [true, false, false]);
  assert.deepEqual([...Deno.readDirSync(t.world.cwd)], []);
});

Deno.test("a run may write 10 MiB in all", async () => {
  const block = `/write a\n${"x".repeat(4 * 2 ** 20)}\n/endwrite\n`;
  await using t = await boot(({ n }) => n ? "done" : { chunks: [block, block, block] });
  assert.deepEqual(named(await t.acme.run(), "tool_call").map(({ ok }) => ok), [true, true, false]);
});

Deno.test("--persist keeps a file for /read and /list in its own conversation only", async () => {
  await using t = await boot(obedient);
  const [here, there] = [await conversation(t.acme), await conversation(t.acme)];
  assert.match(await here("/write --persist report.md\nfindings\n/endwrite\n"), /OK: .*artifact #1/);
  assert.equal((await t.acme.get("/v1/artifacts/1")).body.mime_type, "text/markdown");
  assert.match(await here("/list\n/read report.md\n/read #1\n"), /#1 report.md[^]*findings[^]*findings/);
  assert.doesNotMatch(await there("/list\n/read report.md\n/read #1\n/read #1 via=mem:1\n"), /findings/);
  assert.match(await (await conversation(await t.server.tenant("other")))("/read #1\n"), /ERR: no artifact/);
  assert.match(
    (await t.acme.run({ message: "/write --persist a\n/endwrite\n" })).at(-1)!.content,
    /WARN: .*no conversation/,
  );
});

Deno.test("scratchpads belong to a tenant, and the shared one to a conversation", async () => {
  await using t = await boot(obedient);
  const [here, there] = [await conversation(t.acme), await conversation(t.acme)];
  await here("/mem write own 🎉\n/mem shared write for this thread\n");
  await t.acme.run({ message: "/mem shared write for the tenant\n" });
  assert.match(await here("/mem shared read\n"), /for this thread/);
  const elsewhere = await there("/mem read\n/mem shared read\n");
  assert.match(elsewhere, /own 🎉/);
  assert.doesNotMatch(elsewhere, /for this thread|for the tenant/);

  const own = (await t.acme.get("/v1/memory/index")).body;
  const shared = (await t.acme.get("/v1/memory/shared")).body;
  assert.match(own.content, /^\n<!-- \d{4}-\d\d-\d\d \d\d:\d\d:\d\d -->\nown 🎉\n$/);
  assert.deepEqual((await t.acme.get("/v1/memory")).body.entries, [
    { agent_id: "", kind: "shared", size: shared.size },
    { agent_id: "index", kind: "agent", size: new TextEncoder().encode(own.content).length },
  ]);
  const empty = { agent_id: "index", kind: "agent", content: "", size: 0, exists: false };
  assert.deepEqual((await (await t.server.tenant("other")).get("/v1/memory/index")).body, empty);
  assert.equal((await t.acme.get("/v1/memory/..%2Ft2")).status, 400);
});

if (!ON_POSTGRES) {
  Deno.test("a scratchpad's fault on the disk is logged, and its path is told to no tenant or agent", async () => {
    await using t = await boot(obedient);
    t.world.put(`memory/t${t.acme.id}/index/notes.md/in-the-way`, "");
    const { status, body } = await t.acme.get("/v1/memory/index");
    assert.deepEqual([status, body.error], [500, "internal error"]);
    const { content } = (await t.acme.run({ message: "/mem read\n" })).at(-1)!;
    assert.match(content, /ERR: internal error\n/);
    assert.equal(t.server.logs.filter(({ error }) => error?.includes(t.world.home)).length, 2);
  });
}

Deno.test("an agent may /schedule only if it will exist when the time comes", async () => {
  await using t = await boot(obedient);
  const message = "/schedule in 2 hours: check again\n";
  const agent_def = { id: "temp", capabilities: ["/schedule"] };
  assert.match((await t.acme.run({ message, agent_def })).at(-1)!.content, /ERR: .*this request only/);
  const { id } = (await t.acme.post("/v1/conversations", { agent_def })).body;
  assert.match((await t.acme.events(`/v1/conversations/${id}/messages`, { message })).at(-1)!.content, /OK: scheduled/);
  await t.acme.post("/v1/agents", agent_def);
  assert.match((await t.acme.run({ message, agent_def })).at(-1)!.content, /OK: scheduled/);
});
