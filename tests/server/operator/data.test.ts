import assert from "node:assert/strict";
import { fromUtf8, MB } from "../../../src/base/text.ts";
import { statOrMissing } from "../../../src/config/files.ts";
import type { Database } from "../../../src/store/sql/sql.ts";
import { DATA_TABLES } from "../../../src/store/tenants/data/tables.ts";
import { boot, type Client } from "../../support/api.ts";
import { ON_POSTGRES } from "../../support/database.ts";
import { markedReplies, populate, populateByRuns } from "../../support/tenant_data.ts";
import { until } from "../../support/world.ts";

const LISTED = DATA_TABLES.flatMap((table) => [table, ...table.children ?? []]);
/** The server's own tables. Usage records are debts to the operator, and hold no text of a tenant's. */
const NO_TENANT_DATA = /^(tenants|audit|servers|usage_records|write_probe|arbiter_schema|sqlite_\w+|memory_index\w*)$/;

async function tablesIn(db: Database) {
  const rows = await db.all<{ name: string }>(
    ON_POSTGRES
      ? "SELECT tablename AS name FROM pg_tables WHERE schemaname = current_schema()"
      : "SELECT name FROM sqlite_schema WHERE type = 'table'",
  );
  return rows.map(({ name }) => name).filter((name) => !NO_TENANT_DATA.test(name));
}

async function exported(tenant: Client) {
  return (await (await tenant.fetch("GET", "/v1/export")).text()).trimEnd().split("\n").map((line) => JSON.parse(line));
}

/** The files under a folder that hold the text. */
function filesHolding(folder: string, text: string): string[] {
  return [...Deno.readDirSync(folder)].flatMap(({ name, isDirectory, isFile }) => {
    const path = `${folder}/${name}`;
    return isDirectory
      ? filesHolding(path, text)
      : isFile && fromUtf8(Deno.readFileSync(path)).includes(text)
      ? [path]
      : [];
  });
}

async function filled(tenant: Client, mark: string) {
  await populateByRuns(tenant, mark);
  const { ids } = await populate(tenant, mark);
  await tenant.post(`/v1/requests/${ids.requests}/steer`, { message: mark });
  // The run that waits for an approval keeps what the agent was.
  await tenant.patch(`/v1/agents/${ids.agents}`, { id: ids.agents, role: mark });
}

Deno.test("every table of the schema is known to export and erasure, or is the server's own", async () => {
  await using t = await boot();
  assert.deepEqual(LISTED.map(({ name }) => name).sort(), (await tablesIn(t.server.services.db)).sort());
});

Deno.test("an export holds every kind of the tenant's data, and nothing of another's", async () => {
  await using t = await boot(markedReplies);
  await filled(await t.server.tenant(), "other_private");
  await filled(t.acme, "acme_private");
  const records = await exported(t.acme);
  const kinds = ["tenant", "scratchpad", "end", ...LISTED.flatMap(({ kind }) => kind ?? [])];
  assert.deepEqual(new Set(records.map(({ kind }) => kind)), new Set(kinds));
  assert.deepEqual([records[0].format_version, records.at(-1).kind], [1, "end"]);
  assert.doesNotMatch(JSON.stringify(records), /other_private|token_hash|server_id/);
  assert.equal(atob(records.find(({ kind }) => kind === "artifact").content_base64), "acme_private");
  const { request_id } = records.find(({ kind, state }) => kind === "request" && state === "completed");
  const logged = records.filter((record) => record.kind === "event" && record.request_id === request_id);
  assert.deepEqual(
    logged.map(({ data, event, seq }) => ({ ...data, event, seq })),
    await t.acme.events(`/v1/requests/${request_id}/events`),
  );
});

Deno.test("an export has each row once, however many share a second and however large they are", async () => {
  await using t = await boot();
  const { db } = t.server.services;
  const sizes = Array.from({ length: 600 }, (_, i) => i % 100 ? 1 : 700_000);
  await db.transaction(async (tx) => {
    const insert =
      "INSERT INTO conversations (tenant_id, title, agent_id, created_at, updated_at) VALUES (?, ?, 'x', 1, 1)";
    for (const size of sizes) await tx.run(insert, [t.acme.id, "\0".repeat(size)]);
  });
  const conversations = (await exported(t.acme)).filter(({ kind }) => kind === "conversation");
  assert.deepEqual(conversations.map(({ title }) => title.length), sizes);
});

Deno.test("erasing leaves a disabled tenant its row and its audit, and others all that they had", async () => {
  await using t = await boot(markedReplies);
  const { admin, services: { db } } = t.server;
  const other = await t.server.tenant();
  await populateByRuns(other, "other_private");
  const countRows = async () => {
    const counts: Record<string, number> = {};
    for (const name of await tablesIn(db)) counts[name] = (await db.all(`SELECT 1 FROM ${name}`)).length;
    return counts;
  };
  await until(async () => (await countRows()).daily_tokens);
  const [rows, theirs] = [await countRows(), (await exported(other)).slice(1)];
  await filled(t.acme, "acme_private");
  const workspace = `${t.world.home}/workspaces/t${t.acme.id}`;
  const outside = t.world.put(`${t.world.cwd}/kept/file`, "the operator's");
  t.world.put(`${workspace}/closed/file`, "acme_private");
  Deno.symlinkSync(`${t.world.cwd}/kept`, `${workspace}/link`);
  Deno.chmodSync(`${workspace}/closed`, 0);

  const path = `/v1/admin/tenants/${t.acme.id}`;
  assert.equal((await admin.post(`${path}/erase`)).status, 409);
  assert.equal((await admin.post("/v1/admin/tenants/99/erase")).status, 404);
  await admin.patch(path, { disabled: true });
  assert.deepEqual((await admin.post(`${path}/erase`)).body, { erased: true, id: t.acme.id });
  assert.deepEqual({ ...await countRows(), daily_tokens: 1 }, rows);
  assert.deepEqual((await exported(other)).slice(1), theirs);
  assert.deepEqual(filesHolding(t.world.home, "acme_private"), []);
  assert.deepEqual([statOrMissing(workspace), Deno.readTextFileSync(outside)], [undefined, "the operator's"]);
  assert.equal((await admin.post(`${path}/erase`)).status, 200);
  assert.equal((await admin.get("/v1/admin/audit")).body.entries[0].action, "erase_tenant");
  await admin.patch(path, { disabled: false });
  assert.deepEqual((await exported(t.acme)).map(({ kind }) => kind), ["tenant", "end"]);
});

Deno.test("a deleted conversation's text is gone from its runs, open and scheduled ones too, and from the disk", async () => {
  await using t = await boot((call) =>
    call.last.endsWith("talk on") ? { text: "doomed_private ", ending: "hang" } : markedReplies(call)
  );
  const { acme } = t;
  const kept = (await acme.run({ message: "kept_private" }))[0].request_id;
  const { id } = (await acme.post("/v1/conversations", { title: "doomed_private" })).body;
  const path = `/v1/conversations/${id}/messages`;
  const [{ request_id }] = await acme.events(path, { message: "doomed_private" });
  await acme.post("/v1/schedules", { schedule: "in 0 minutes", message: "again", conversation_id: id });
  await until(async () => /doomed_private/.test((await acme.get("/v1/runs")).text));
  await acme.post(`/v1/conversations/${id}/artifacts`, { path: "big", content: "doomed_private".repeat(70_000) });
  const open = await acme.begin({ path, body: { message: "doomed_private, talk on" } });
  const queued = await acme.begin({ path, body: { message: "doomed_private" }, upTo: "request_received" });
  assert.equal((await acme.delete(`/v1/conversations/${id}`)).status, 200);
  await Promise.all([open.rest(), queued.rest()]);

  await until(async () => !/doomed_private/.test(JSON.stringify(await exported(acme))), "the text to go");
  const [done, ...more] = await acme.events(`/v1/requests/${request_id}/events`);
  assert.deepEqual([done.event, done.ok, done.content, done.input_tokens > 0, more], ["done", true, "", true, []]);
  assert.match((await acme.get(`/v1/requests/${kept}/events`)).text, /kept_private/);
  assert.equal((await acme.delete(`/v1/conversations/${id}`)).status, 404);
  await until(() => !filesHolding(t.world.home, "doomed_private").length, "the disk to be clear");
  if (!ON_POSTGRES) assert.ok(Deno.statSync(`${t.world.home}/tenants.db`).size < 0.9 * MB);
});

Deno.test("a deletion that a crash cut short is finished by whichever server runs next", async () => {
  await using t = await boot(markedReplies);
  const { id } = (await t.acme.post("/v1/conversations", {})).body;
  await t.acme.events(`/v1/conversations/${id}/messages`, { message: "doomed_private" });
  await t.server.services.db.run("INSERT INTO deleted_conversations VALUES (?, ?)", [id, t.acme.id]);
  await until(async () => !/doomed_private/.test(JSON.stringify(await exported(t.acme))), "the text to go");
});

Deno.test("an unknown conversation matches nothing as a filter", async () => {
  await using t = await boot();
  const { id } = (await t.acme.post("/v1/conversations", {})).body;
  await t.acme.post("/v1/memory/entries", { type: "user", title: "shared" });
  await t.acme.post("/v1/todos", { subject: "shared" });
  for (const list of ["/v1/todos?", "/v1/memory/entries?", "/v1/memory/entries?q=shared&graduated=1&"]) {
    assert.match((await t.acme.get(`${list}conversation_id=${id}`)).text, /shared/, list);
    assert.doesNotMatch((await t.acme.get(`${list}conversation_id=${id + 1}`)).text, /shared/, list);
  }
});
