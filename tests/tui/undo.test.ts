import assert from "node:assert/strict";
import * as fc from "fast-check";
import { readText } from "../../src/config/files.ts";
import { Conversation, emptyConversation } from "../../src/tui/conversation/conversation.ts";
import { FileVersions } from "../../src/tui/conversation/versions.ts";
import { parseConversation } from "../../src/tui/session/parse.ts";
import { asked, KEYS, openTui, scripted, type TestTerminal } from "../support/terminal.ts";

const write = (path: string, text: string) => `/write ${path}\n${text}\n/endwrite\n`;

/** Sends a message, allows every write, and waits for the turn to end. */
async function run(ui: TestTerminal, message: string) {
  ui.enter(message);
  await ui.sees("a always");
  ui.press("a", KEYS.enter);
  await ui.sees(/\ndone\n/);
}

Deno.test("/undo takes back turn after turn, with sub-agents' changes, and /redo reverses it, across restarts", async () => {
  await using world = scripted({
    one: `/read a.txt\n${write("a.txt", "first")}`,
    two: `${write("a.txt", "second")}/agent helper make\n`,
    make: write("new/b.txt", "made"),
  });
  world.agent("helper");
  const path = world.put(`${world.cwd}/a.txt`, "\ufeffold\r\n");
  const original = Deno.readFileSync(path);
  const state = () => [readText(path), readText(`${world.cwd}/new/b.txt`)];
  const first = await openTui(world, { height: 50 });
  await run(first, "one");
  first.enter("two");
  await first.sees(/│ done\n\ndone/);
  await first.stop();

  const second = await openTui(world, { height: 50 });
  second.enter("/undo");
  assert.doesNotMatch(await second.sees(/> one[^]*Took back “two”[^]*Restored a\.txt, new\/b\.txt\./), /> two|helper/);
  assert.deepEqual(state(), ["first\n", undefined]);
  second.enter("/undo", "/undo");
  await second.sees("There is nothing to undo.");
  assert.deepEqual(Deno.readFileSync(path), original);
  await second.stop();

  const third = await openTui(world, { height: 50 });
  third.enter("/redo", "/redo");
  await third.sees(/> one[^]*> two[^]*Brought back “two”/);
  assert.deepEqual(state(), ["second\n", "made\n"]);
  third.enter("/undo", "next", "/redo");
  assert.doesNotMatch((await asked(world, /^next$/)).messages.map(({ text }) => text).join(), /second|helper/);
  await third.sees("There is nothing to redo.");
});

Deno.test("/undo leaves alone and names what has changed since, and names the commands that ran", async () => {
  await using world = scripted({
    go: `${["a", "b", "c", "d/e"].map((name) => write(name, "x")).join("")}/exec echo hi\n`,
  });
  const ui = await openTui(world, { height: 40 });
  await run(ui, "go");
  world.put(`${world.cwd}/a`, "mine");
  Deno.renameSync(`${world.cwd}/d`, `${world.root}/elsewhere`);
  Deno.symlinkSync(`${world.root}/elsewhere`, `${world.cwd}/d`);
  Deno.removeSync(`${world.cwd}/c`);
  ui.enter("/undo");
  await ui.sees(/a is left alone: it has changed since\n.*d\/e is left alone.*\n.*1 command, .* taken back: echo hi/);
  assert.deepEqual(["a", "b", "d/e"].map((name) => readText(`${world.cwd}/${name}`)), ["mine", undefined, "x\n"]);
});

Deno.test("/diff shows each file once, from before its first change to after its last", async () => {
  await using world = scripted({ one: `/read a\n${write("a", "1\n2")}${write("b", "new")}`, two: write("a", "1\n3") });
  world.put(`${world.cwd}/a`, "1\n");
  const ui = await openTui(world, { height: 50 });
  ui.enter("/diff");
  await ui.sees("No /write or /edit has changed a file");
  await run(ui, "one");
  ui.enter("two");
  await ui.sees(/\+3\n\ndone/);
  await ui.idle();
  ui.enter("/diff");
  await ui.sees("a +1 −0\n@@ -1,1 +1,2 @@\n 1\n+3\n\nb +1 −0 (new file)\n+new\n");
});

Deno.test("the store drops its oldest versions, and never gives a damaged one", async () => {
  await using world = scripted({});
  const versions = new FileVersions(`${world.home}/undo`, 1600);
  const digests = [];
  for (let i = 0; i < 4; i++) {
    digests.push(await versions.keep(new Uint8Array(600).fill(i)));
    await versions.get(digests[i]);
    Deno.utimeSync(`${world.home}/undo/${digests[i]}`, i + 1, i + 1);
  }
  Deno.truncateSync(`${world.home}/undo/${digests[2]}`, 10);
  const kept = await Promise.all(digests.map((digest) => versions.get(digest)));
  assert.deepEqual(kept.map((bytes) => bytes?.[0]), [undefined, undefined, undefined, 3]);
});

Deno.test("any mix of turns, summaries, undo, redo and restarts gives back the right histories", async () => {
  const step = fc.constantFrom("turn", "delegate", "summarise", "undo", "redo", "restart");
  await fc.assert(
    fc.asyncProperty(fc.array(step, { maxLength: 30 }), async (steps) => {
      let conversation = new Conversation(emptyConversation());
      const now = () => JSON.stringify(Object.entries(conversation.snapshot().histories).sort());
      const expected = { undo: [] as string[], redo: [] as string[] };
      for (const [i, action] of steps.entries()) {
        const before = now();
        if (action === "restart") {
          conversation = new Conversation(parseConversation(JSON.stringify(conversation.snapshot())));
          assert.equal(now(), before);
        } else if (action === "undo" || action === "redo") {
          assert.equal(conversation.stacks[action].length, expected[action].length);
          if (!expected[action].length) continue;
          conversation.step(action);
          assert.equal(now(), expected[action].pop());
          expected[action === "undo" ? "redo" : "undo"].push(before);
        } else {
          conversation.beginTurn();
          expected.undo.push(before);
          expected.redo = [];
          const history = conversation.history("index");
          const message = { role: "user" as const, content: `${i}` };
          if (action === "summarise") await history.replace([message, ...history.messages.slice(-1)]);
          else await (action === "turn" ? history : history.child("helper")).append(message);
        }
      }
    }),
    { seed: 1 },
  );
});
