import assert from "node:assert/strict";
import { projectInstructions } from "../../src/local/instructions.ts";
import { World } from "../support/world.ts";

Deno.test("AGENTS.md may be a link within the folder or to Markdown, and not to any other file of the user's", async () => {
  await using world = new World();
  const through = (target: string) => {
    const link = world.put(`${world.cwd}/AGENTS.md`, "");
    Deno.removeSync(link);
    Deno.symlinkSync(world.put(target, "the text"), link);
    return projectInstructions(world.cwd).finally(() => Deno.removeSync(link));
  };
  assert.match(await through(`${world.cwd}/.rules`), /the text/);
  assert.match(await through(`${world.root}/dotfiles/rules.md`), /the text/);
  await assert.rejects(through(`${world.env.HOME}/.ssh/id`), /link out of the repository/);
  await assert.rejects(through("memory/index/notes.md"), /link out of the repository/);
});
