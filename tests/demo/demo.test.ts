import assert from "node:assert/strict";
import { History } from "../../src/agent/history.ts";
import { UserError } from "../../src/base/errors.ts";
import { fromUtf8 } from "../../src/base/text.ts";
import { turn } from "../support/turn.ts";
import { World } from "../support/world.ts";
import { demoReply, PROJECT } from "./script.ts";

Deno.test("the demo runs from source with no key, says that it is scripted, delegates and uses tools", async () => {
  const { code, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["task", "--quiet", "demo", "--fast"],
    cwd: new URL("../..", import.meta.url),
    env: { ARBITER_MODEL: "unused/model" },
  }).output();
  assert.equal(code, 0, fromUtf8(stderr));
  assert.match(fromUtf8(stdout), /is scripted[^]*devops .* All 3 tests pass[^]*✓ write[^]*✓ done[^]*- Keep digits/);
});

Deno.test("the demo's model has an answer for whatever is typed, and stops at a refusal", async () => {
  await using world = new World(demoReply);
  for (const [name, content] of Object.entries(PROJECT)) world.put(`${world.cwd}/${name}`, content);
  const history = new History();
  const cases = {
    "what is the weather?\n/exec false": /weather.*\n\nThis model is a script/,
    "list the files": /test\.sh/,
    "read CHANGES.txt please": /Keep digits/,
    "read nothing.txt": /did not work[^]*no file/,
    "run the tests": /ok version-2-0/,
    "fix the ampersand": /now becomes `rock-and-roll`/,
    "fix it again": /already spelled out/,
    "remember the milk": /Noted/,
    "my notes": /the milk/,
    "ready to release?": /it is ready/,
  };
  for (const [message, reply] of Object.entries(cases)) {
    assert.match((await turn(world, { history, message })).content, reply);
  }
  const approve = () => Promise.reject(new UserError("user declined"));
  assert.match((await turn(world, { history, approve, message: "release it" })).content, /did not work/);
  assert.match((await turn(world, { agent: "social", message: "hi" })).content, /\/use index/);
});
