// A crash leaves the database as its last commit did. So a copy is taken at each commit of one run, and a server is
// started on every copy.
import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { type Client, named, readEvents, serveInProcess } from "../../support/api.ts";
import { wholeLog } from "../../support/cluster.ts";
import { ON_POSTGRES } from "../../support/database.ts";
import { shownText } from "../../support/durable.ts";
import { type Script, USAGE } from "../../support/model.ts";
import { World } from "../../support/world.ts";

const script: Script = ({ model, system, messages, last }) => {
  if (system.startsWith("You summarise")) return "The work was split, and the file is being read.";
  if (model === "judge") return last.includes("Draft.") ? REDIRECT : "<signal>CONTINUE</signal>";
  if (model === "b") return "from b";
  if (model === "a") {
    const side = messages[0].text.split("\n").at(-1);
    const wasAdded = /OK: added todo/.test(last) || last.includes(`pay ${side}`) && last.includes("[pending]");
    if (last.includes("from b")) return `${side} is done`;
    if (last.includes("interrupted")) return "/todo list\n";
    return wasAdded ? "/agent b look\n" : `/todo add pay ${side}\n`;
  }
  if (last.endsWith("go")) return "Splitting it.\n/parallel\n/agent a left\n/agent a right\n/endparallel\n";
  if (last.includes("say more")) return "All done.";
  const part = Number(/\[\/read part(\d)/.exec(last)?.[1] ?? 0);
  return part < 4 ? `Part ${part + 1}.\n/read part${part + 1}\n` : "Draft.";
};
const REDIRECT = "<signal>REDIRECT</signal><guidance>say more</guidance>";

function newWorld() {
  const world = new World(script, { contextLength: 8192 });
  world.agent("boss", { advisor: { model: "ollama/judge", mode: "gate" } });
  world.agent("a", { approve: ["/agent"] });
  world.agent("b");
  return world;
}

/** Follows a run to its end and says yes to everything. Returns its log. */
async function approveAll(acme: Client, response: Response) {
  const events = [];
  for await (const event of readEvents(response)) {
    events.push(event);
    if (event.event === "approval_required") await acme.post(`/v1/approvals/${event.approval_id}`, { approved: true });
  }
  return events;
}

async function outcomeOf(server: Awaited<ReturnType<typeof serveInProcess>>, acme: Client, response: Response) {
  const events = await approveAll(acme, response);
  const done = wholeLog(events);
  const { db } = server.services;
  const calls = named(events, "token_usage").length;
  assert.equal(done.output_tokens, calls * USAGE.output);
  assert.equal((await acme.get(`/v1/requests/${done.request_id}`)).body.request.output_tokens, done.output_tokens);
  const count = (name: string) => named(events, name).length;
  const result = {
    reply: done.content,
    text: shownText(events),
    todos: (await acme.get("/v1/todos")).body.todos.map(({ subject }) => subject).sort(),
    messages: (await acme.get("/v1/conversations/1/messages")).body.messages.map(({ content }) => content),
    history: (await db.all("SELECT role, content FROM history ORDER BY id")).map(({ role, content }) => role + content),
    events: ["stream_start", "stream_end", "advisor", "approval_required", "approval_resolved"].map(count),
    stepsLeft: (await db.all("SELECT run_id FROM run_steps")).length,
  };
  const wasWritCut = named(events, "tool_call").some(({ result }) => result.includes("interrupted"));
  return { result, calls, wasWritCut, resumed: count("resumed"), id: done.request_id };
}

// It copies SQLite's file, so the run on PostgreSQL has no such test; there, the end-to-end tests kill real servers.
const sqliteTest = ON_POSTGRES ? () => {} : Deno.test;

sqliteTest("a run that crashes after any one of its commits ends with the same reply and effects", async () => {
  await using world = newWorld();
  const server = await serveInProcess(world);
  const acme = await server.tenant();
  await acme.post("/v1/conversations", { agent_id: "boss" });
  for (const n of [1, 2, 3, 4]) {
    await acme.post("/v1/conversations/1/artifacts", { path: `part${n}`, content: "a line of text\n".repeat(500) });
  }

  const copies: { path: string; calls: number }[] = [];
  const { db } = server.services;
  using reader = new DatabaseSync(db.location, { readOnly: true });
  const progress = reader.prepare(`SELECT output_tokens, (SELECT count(*) FROM run_steps) AS steps,
    (SELECT count(*) FROM todos) AS todos, (SELECT count(approved) FROM approvals) AS answers
    FROM requests WHERE state = 'running'`);
  let copied = "";
  const transaction = db.transaction.bind(db);
  db.transaction = async (work, options) => {
    const result = await transaction(work, options);
    const row = progress.get();
    if (!row || JSON.stringify(row) === copied) return result;
    copied = JSON.stringify(row);
    copies.push({ path: `${world.root}/copy-${copies.length}`, calls: Number(row.output_tokens) / USAGE.output });
    reader.exec(`VACUUM INTO '${copies.at(-1)!.path}'`);
    return result;
  };
  const posted = await acme.fetch("POST", "/v1/conversations/1/messages", { message: "go", durable: true });
  const whole = await outcomeOf(server, acme, posted);
  db.transaction = transaction;
  assert.deepEqual([whole.result.reply, whole.result.todos], ["All done.", ["pay left", "pay right"]]);
  assert.match(whole.result.history[0], /CONVERSATION SUMMARY/);
  assert.ok(copies.length > 30, `only ${copies.length} commits`);

  let cutWrits = 0;
  for (const [crashPoint, copy] of copies.entries()) {
    await using after = newWorld();
    after.put("tenants.db", Deno.readFileSync(copy.path));
    const next = await serveInProcess(after);
    const client = next.as(acme.token);
    const resumed = await outcomeOf(next, client, await client.fetch("GET", `/v1/requests/${whole.id}/events`));
    assert.deepEqual({ crashPoint, ...resumed.result }, { crashPoint, ...whole.result });
    assert.ok(resumed.resumed >= 1);
    assert.equal(copy.calls + after.model.calls.length, resumed.calls);
    if (resumed.wasWritCut) cutWrits++;
    else assert.equal(resumed.calls, whole.calls, `a finished call was made again after commit ${crashPoint}`);
  }
  assert.ok(cutWrits > 0);
});
