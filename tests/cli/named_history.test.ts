import assert from "node:assert/strict";
import { NamedHistory } from "../../src/cli/send/named_history.ts";
import type { Message } from "../../src/models/types.ts";
import { World } from "../support/world.ts";

const exchange = (text: string): Message[] => [{ role: "user", content: text }, { role: "assistant", content: "ok" }];
const summary = (text: string): Message => ({ role: "user", content: text });

/** One run's view of the history `job`. */
async function begin(world: World) {
  const warnings: string[] = [];
  const named = new NamedHistory(world.home, "job", (text) => warnings.push(text));
  const loaded = await named.load();
  const end = (...added: Message[]) => named.save([...loaded, ...added]);
  return { named, loaded, warnings, end };
}

async function savedIn(world: World) {
  return (await begin(world)).loaded.filter(({ role }) => role === "user").map(({ content }) => content);
}

Deno.test("a history is saved privately, with its version and without pictures", async () => {
  await using world = new World();
  const { named, end } = await begin(world);
  const [asked, answered] = exchange("half \ud83d\0");
  await end({ ...asked, images: [{ mediaType: "image/png", data: "AAAA" }] }, answered);
  assert.deepEqual(JSON.parse(Deno.readTextFileSync(named.path)), { version: 1, messages: [asked, answered] });
  assert.equal(Deno.statSync(named.path).mode! & 0o777, 0o600);
});

Deno.test("a message that got no answer is not saved", async () => {
  await using world = new World();
  await (await begin(world)).end({ role: "user", content: "unanswered" });
  assert.deepEqual(await savedIn(world), []);
});

Deno.test("overlapping runs lose nothing, whichever of them compacts", async () => {
  const cases = [
    [false, false, ["old", "a", "b"]],
    [true, false, ["a's summary", "a", "b"]],
    [false, true, ["b's summary", "b", "a"]],
    [true, true, ["a's summary", "a", "b's summary", "b"]],
  ] as const;
  for (const [aCompacts, bCompacts, expected] of cases) {
    await using world = new World();
    await (await begin(world)).end(...exchange("old"));
    const runs = [["a", aCompacts, await begin(world)], ["b", bCompacts, await begin(world)]] as const;
    for (const [id, compacts, { named, loaded }] of runs) {
      await named.save([...(compacts ? [summary(`${id}'s summary`)] : loaded), ...exchange(id)]);
    }
    assert.deepEqual(await savedIn(world), expected);
  }
});

Deno.test("a name cannot leave its folder", () => {
  for (const name of ["../x", "a/b", "/x", "..", ".lock", "", "a\nb", "a\0", "a\\b", "x".repeat(101)]) {
    assert.throws(() => new NamedHistory("/home", name, () => {}), /--continue takes a name of [^\n]*$/);
  }
});

Deno.test("a damaged file is set aside with a warning", async () => {
  for (const content of ["", '{"version":1,"messages":[{"ro', "null", '{"version":1,"messages":[{"role":"x"}]}']) {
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
  const path = world.put("histories/job.json", '{"version":2}');
  await end(...exchange("new"));
  assert.match(warnings[0], /not added.*newer arbiter/);
  await assert.rejects(begin(world), /newer arbiter; upgrade/);
  assert.equal(Deno.readTextFileSync(path), '{"version":2}');
});
