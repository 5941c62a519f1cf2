import assert from "node:assert/strict";
import type { Entry } from "../../src/agent/history.ts";
import { NamedHistory } from "../../src/cli/send/history/named_history.ts";
import { World } from "../support/world.ts";

const said = (text: string): Entry => ({ role: "user", content: text });
const exchange = (text: string): Entry[] => [said(text), { role: "assistant", content: "ok" }];

/** One run's view of the history `job`. */
async function begin(world: World) {
  const warnings: string[] = [];
  const named = new NamedHistory(world.home, "job", (text) => warnings.push(text));
  const history = await named.open();
  const end = async (...added: Entry[]) => {
    await history.append(...added);
    await named.close();
  };
  return { named, history, warnings, end };
}

async function savedIn(world: World) {
  return (await begin(world)).history.messages.filter(({ role }) => role === "user").map(({ content }) => content);
}

const logsIn = (world: World) =>
  [...Deno.readDirSync(`${world.home}/histories`)].filter(({ name }) => name.includes(".run-"))
    .map(({ name }) => `${world.home}/histories/${name}`);

/** Leaves the folder as it would be had the run been killed now: what is on disk stays, and its lock is free. */
async function kill(world: World, { named }: { named: NamedHistory }, cut = (log: string) => log) {
  const [file, [path]] = [Deno.readTextFileSync(named.path), logsIn(world)];
  const log = Deno.readTextFileSync(path);
  await named.close();
  world.put(named.path, file);
  world.put(path, cut(log));
}

Deno.test("a history is saved privately, with its calls, results and notes, and without pictures", async () => {
  await using world = new World();
  const { named, end } = await begin(world);
  const turn: Entry[] = [
    said("half \ud83d\0"),
    { role: "assistant", content: "", calls: [{ id: "1", name: "read", arguments: "{}" }] },
    { role: "user", content: "", results: [{ id: "1", content: "text", ok: true }], notes: { "a.txt": "v1" } },
    { role: "assistant", content: "done" },
  ];
  await end({ ...turn[0], images: [{ mediaType: "image/png", data: "AAAA" }] }, ...turn.slice(1));
  const { version, messages } = JSON.parse(Deno.readTextFileSync(named.path));
  assert.deepEqual([version, messages, logsIn(world)], [2, turn, []]);
  assert.equal(Deno.statSync(named.path).mode! & 0o777, 0o600);
  assert.equal((await begin(world)).history.notes.get("a.txt"), "v1");
});

Deno.test("a version 1 file opens whole, stays as it is until a turn is saved, and then becomes version 2", async () => {
  await using world = new World();
  const old = [...exchange("first é"), ...exchange("second"), said("[TOOL RESULTS]\ncut short here")];
  const path = world.put("histories/job.json", { version: 1, messages: old });
  const { history, end } = await begin(world);
  assert.deepEqual(history.messages.slice(0, 5), old);
  assert.equal(JSON.parse(Deno.readTextFileSync(path)).version, 1);
  await end(...exchange("third"));
  const { version, messages } = JSON.parse(Deno.readTextFileSync(path));
  assert.deepEqual([version, messages.slice(0, 5), messages.slice(6)], [2, old, exchange("third")]);
  assert.match(messages[5].content, /cut short/);
});

Deno.test("a message that got no answer is not saved", async () => {
  await using world = new World();
  await (await begin(world)).end(said("unanswered"));
  assert.deepEqual(await savedIn(world), []);
});

Deno.test("overlapping runs neither interleave nor lose a round, whichever of them compacts", async () => {
  const cases = [
    [false, false, ["old", "a1", "a2", "b1", "b2"]],
    [true, false, ["a's summary", "a1", "a2", "b1", "b2"]],
    [false, true, ["b's summary", "b1", "b2", "a1", "a2"]],
    [true, true, ["a's summary", "a1", "a2", "b's summary", "b1", "b2"]],
  ] as const;
  for (const [aCompacts, bCompacts, expected] of cases) {
    await using world = new World();
    await (await begin(world)).end(...exchange("old"));
    const runs = [["a", aCompacts, await begin(world)], ["b", bCompacts, await begin(world)]] as const;
    for (const [id, compacts, { history }] of runs) {
      await history.append(...exchange(`${id}1`));
      if (compacts) await history.replace([said(`${id}'s summary`), ...history.messages.slice(1)]);
    }
    assert.deepEqual(await savedIn(world), ["old"]);
    for (const [id, , { end }] of runs) await end(...exchange(`${id}2`));
    assert.deepEqual(await savedIn(world), expected);
  }
});

Deno.test("a killed run's whole rounds are added once, and its turn is closed, wherever its log was cut", async () => {
  for (
    const [lost, expected] of [[0, ["old", "go", "r1", "r2"]], [1, ["old", "go", "r1", "r2"]], [9, [
      "old",
      "go",
      "r1",
    ]]] as const
  ) {
    await using world = new World();
    await (await begin(world)).end(...exchange("old"));
    const run = await begin(world);
    await run.history.append(said("go"));
    for (const result of ["r1", "r2"]) await run.history.append({ role: "assistant", content: "/list" }, said(result));
    await kill(world, run, (log) => log.slice(0, log.length - lost));
    const [path] = logsIn(world);
    const log = Deno.readTextFileSync(path);
    assert.deepEqual(await savedIn(world), expected);
    // The run that added the log could itself be killed before it removes it.
    world.put(path, log);
    assert.deepEqual([await savedIn(world), logsIn(world)], [expected, []]);
    assert.match((await begin(world)).history.messages.at(-1)!.content, /cut short/);
  }
});

Deno.test("a killed run's summary is kept", async () => {
  await using world = new World();
  await (await begin(world)).end(...exchange("old"), ...exchange("recent"));
  const run = await begin(world);
  await run.history.replace([...exchange("summary"), ...run.history.messages.slice(2)]);
  await kill(world, run);
  assert.deepEqual(await savedIn(world), ["summary", "recent"]);
});

Deno.test("deleting the file starts anew, even after a run was killed", async () => {
  await using world = new World();
  const run = await begin(world);
  await run.history.append(...exchange("forgotten"));
  await kill(world, run);
  Deno.removeSync(run.named.path);
  assert.deepEqual([await savedIn(world), logsIn(world)], [[], []]);
});

Deno.test("a round writes only itself, however long the history is", async () => {
  await using world = new World();
  await (await begin(world)).end(...exchange("x".repeat(100_000)));
  const { named, history } = await begin(world);
  const before = Deno.statSync(named.path).ino;
  for (let round = 0; round < 20; round++) {
    await history.append(...exchange("y".repeat(1000)));
    await history.replace([...history.messages.slice(0, -1), { role: "assistant", content: "shrunk" }]);
  }
  assert.ok(Deno.statSync(logsIn(world)[0]).size < 20 * 1300);
  assert.equal(Deno.statSync(named.path).ino, before);
  await named.close();
});

Deno.test("a name cannot leave its folder", () => {
  for (const name of ["../x", "a/b", "/x", "..", ".lock", "", "a\nb", "a\0", "a\\b", "x".repeat(101)]) {
    assert.throws(() => new NamedHistory("/home", name, () => {}), /--continue takes a name of [^\n]*$/);
  }
});

Deno.test("a damaged file is set aside with a warning", async () => {
  for (const content of ["", '{"version":1,"messages":[{"ro', "null", '{"version":2,"messages":[{"role":"x"}]}']) {
    await using world = new World();
    world.put("histories/job.json", content);
    const { warnings, end } = await begin(world);
    await end(...exchange("new"));
    assert.equal(warnings.length, 1);
    assert.equal(Deno.readTextFileSync(warnings[0].split("kept as ")[1]), content);
    assert.deepEqual(await savedIn(world), ["new"]);
  }
});

Deno.test("a newer release's file is never overwritten, even if it appears during the run", async () => {
  await using world = new World();
  const { warnings, end } = await begin(world);
  const path = world.put("histories/job.json", '{"version":3}');
  await end(...exchange("new"));
  assert.match(warnings[0], /not added.*newer arbiter/);
  await assert.rejects(begin(world), /newer arbiter; upgrade/);
  assert.equal(Deno.readTextFileSync(path), '{"version":3}');
});
