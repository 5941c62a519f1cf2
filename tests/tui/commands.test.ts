import assert from "node:assert/strict";
import { statOrMissing } from "../../src/config/files.ts";
import { COMMANDS, usageOf } from "../../src/tui/commands/table.ts";
import { asked, KEYS, openTui, pasted, tuiWorld } from "../support/terminal.ts";

Deno.test("/help and the manual list every command", async () => {
  await using world = tuiWorld();
  const ui = await openTui(world, { width: 80, height: 90 });
  ui.enter("/help");
  const screen = await ui.sees("Ctrl-w v");
  const manual = Deno.readTextFileSync(new URL("../../docs/tui/commands.md", import.meta.url)).replaceAll("\\|", "|");
  for (const command of COMMANDS) {
    assert.match(screen, new RegExp(`${RegExp.escape(usageOf(command))} +${RegExp.escape(command.effect)}\\n`));
    assert.ok(manual.includes(`\`${usageOf(command)}\``), usageOf(command));
  }
});

Deno.test("unknown and malformed commands say so, and send nothing", async () => {
  await using world = tuiWorld();
  const ui = await openTui(world, { height: 40 });
  ui.enter("/etc/hosts is odd", "/send writer", "/use a b", "/plan", "/use wirter", "/model index nonsense");
  await ui.sees("Unknown command. /help for list.");
  await ui.sees("ERR: usage: /send <agent> <msg>");
  await ui.sees("ERR: usage: /use <agent>");
  await ui.sees("ERR: usage: /plan execute <path>");
  await ui.sees('ERR: unknown agent "wirter" (did you mean "writer"?)');
  await ui.sees('ERR: unknown model "nonsense"');
  assert.equal(world.model.calls.length, 0);
});

Deno.test("/send, /ask and /use pick the agent, and each has its own history", async () => {
  await using world = tuiWorld(({ model, messages }) => `${model} has ${messages.length}`);
  world.agent("helper");
  const ui = await openTui(world);
  ui.enter('/send helper "a  b"', "plain", "/use helper", "again", "/ask back");
  await ui.sees(/^helper[^]*helper has 1[^]*index has 1[^]*helper has 3[^]*index\nindex has 3/);
  assert.equal(world.model.calls[0].last, '"a  b"');
});

Deno.test("a command ends with its line, unless it takes a message", async () => {
  await using world = tuiWorld();
  world.agent("helper");
  const ui = await openTui(world);
  ui.press(pasted("/use helper\n/ask one\n/send helper two\nmore"), KEYS.enter);
  assert.equal((await asked(world, /^one$/)).model, "index");
  assert.equal((await asked(world, /^two\nmore$/)).model, "helper");
});

Deno.test("/agents lists id, model, colour and role, and faulty files are reported", async () => {
  await using world = tuiWorld();
  world.put("agents/broken.json", "{");
  world.agent("odd", { gaol: "x" });
  const ui = await openTui(world, { width: 140 });
  await ui.sees(/ERR: .*broken\.json:1[^]*WARN: .*unknown key "gaol"/);
  world.agent("late", { role: "came\x1b[2J late" });
  ui.enter("/agents");
  await ui.sees(/index +ollama\/index +blue +general[^]*late +ollama\/late +\w+ +came late/);
});

Deno.test("/create opens the editor and validates the result, and /remove deletes it", async () => {
  await using world = tuiWorld();
  const source = world.put(`${world.root}/edited`, '{"max_tokens": "many"}');
  const ui = await openTui(world, { width: 160, height: 40, env: { VISUAL: `cp ${source}`, EDITOR: "false" } });
  ui.enter("/create ../x", "/create poet");
  await ui.sees(/ERR: an agent's id must be[^]*ERR: .*poet\.json:1: max_tokens must be/);
  world.put(source, { model: "ollama/verse" });
  ui.enter("/create poet");
  await ui.sees("Talk to it with /use poet");
  ui.enter("/use poet", "hello", "/remove poet", "/remove writer", "/remove index");
  assert.equal((await asked(world, "hello")).model, "verse");
  await ui.sees(/^index[^]*Removed poet[^]*writer is built in[^]*index is built in/);
  assert.equal(statOrMissing(`${world.home}/agents/poet.json`), undefined);
});

Deno.test("/model reaches delegated agents, and wins over --model", async () => {
  await using world = tuiWorld(({ last }) => last === "go" ? "/agent helper task\n" : "done");
  world.agent("helper");
  const ui = await openTui(world, { model: "ollama/flag" });
  ui.enter("/model helper ollama/other", "go", "/send helper direct");
  assert.equal((await asked(world, /^go$/)).model, "flag");
  assert.equal((await asked(world, /task$/)).model, "other");
  assert.equal((await asked(world, /^direct$/)).model, "other");
  ui.enter("/model helper default");
  await ui.sees("helper now runs on ollama/flag.");
});

Deno.test("/reset and /compact wait their turn, then clear or summarise the history", async () => {
  await using world = tuiWorld(({ last }) => last.endsWith("summary now.") ? "the gist" : "a reply");
  const ui = await openTui(world);
  ui.enter("/compact", "one", "/compact index", "two", "/reset", "three");
  assert.match((await asked(world, /two$/)).all, /^(?![^]*a reply\n)[^]*\[CONVERSATION SUMMARY\]\nthe gist/);
  assert.deepEqual((await asked(world, /three$/)).messages, [{ role: "user", text: "three" }]);
  await ui.sees(/no history to compact[^]*Compacted 2 messages[^]*Cleared the history of index/);
});

Deno.test("/tokens shows each agent, the total, the cost and the context", async () => {
  await using world = tuiWorld();
  world.agent("helper");
  world.put("prices.json", { "ollama/helper": { input: 1000, output: 2000 } });
  const ui = await openTui(world);
  ui.enter("one", "/send helper two");
  await ui.sees("60 in · 15 out · $0.0300");
  ui.enter("/tokens", "/status");
  await ui.sees(/index +40 +10 +0 +\$0\.00\nhelper +20 +5 +0 +\$0\.0300\ntotal since start +60 +15 +0 +\$0\.0300/);
  await ui.sees(/context of index holds about \S+ of 131\.1k tokens \(1%\), in 2 messages/);
  await ui.sees(/pane +1 of 1\nagent +index on ollama\/index\nturn +idle\nqueue +0 waiting\nloops +none/);
});

Deno.test("a typed /fetch may reach a private address, and hands the text over as a tool result", async () => {
  await using world = tuiWorld();
  const url = world.serve(({ url }) =>
    new Response("<h1>Local</h1><script>x()</script>", {
      status: url.endsWith("gone") ? 404 : 200,
      headers: { "content-type": "text/html" },
    })
  );
  const ui = await openTui(world);
  ui.enter(`/fetch ${url}/gone`, `/fetch ${url}`);
  await ui.sees(/ERR: .*404[^]*pong/);
  assert.equal(world.model.calls[0].last, `[TOOL RESULTS]\n[/fetch ${url}]\nLocal\n[END FETCH]\n[END TOOL RESULTS]`);
});

Deno.test("/mem writes, shows, loads for one turn and clears the agent's scratchpad", async () => {
  await using world = tuiWorld();
  const path = `${world.home}/memory/index/notes.md`;
  const ui = await openTui(world);
  ui.enter("/mem write likes tea", "/mem show", "/mem read", "one", "two");
  await ui.sees(/<!-- .* -->\nlikes tea/);
  assert.match((await asked(world, /one$/)).last, /likes tea/);
  assert.equal((await asked(world, /two$/)).last, "two");
  assert.match(Deno.readTextFileSync(path), /likes tea/);
  ui.enter("/mem clear");
  await ui.sees("Cleared the scratchpad of index");
  assert.equal(statOrMissing(path), undefined);
});

Deno.test("the shared scratchpad is common to the user and the agents", async () => {
  await using world = tuiWorld(({ n }) => n ? "done" : "/mem shared read\n/mem shared write from agent\n");
  const ui = await openTui(world, { height: 50 });
  ui.enter("/mem shared write from user", "go", "/mem shared read", "next");
  await asked(world, /\[\/mem shared read\]\n.*\nfrom user/);
  await asked(world, /from agent[^]*next$/);
  await ui.sees(/-->\nfrom agent/);
  ui.enter("/mem shared clear", "/mem shared show");
  await ui.sees("There is nothing in the shared scratchpad.");
});

for (const command of ["/quit", "/exit", "/q"]) {
  Deno.test(`${command} leaves at once, even during a turn`, async () => {
    await using world = tuiWorld(() => ({ ending: "hang" }));
    const ui = await openTui(world);
    ui.enter("one", "two");
    await asked(world, "one");
    ui.enter(command);
    assert.deepEqual([await ui.exited, world.model.calls.length, ui.listener], [0, 1, undefined]);
  });
}
