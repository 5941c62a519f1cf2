import assert from "node:assert/strict";
import { readText } from "../../src/config/files.ts";
import { folderHash } from "../../src/tui/session/store.ts";
import { asked, tuiWorld } from "../support/terminal.ts";
import { isRunning, openInTmux, tmuxTest } from "../support/terminal_tmux.ts";
import { until } from "../support/world.ts";

async function assertRestored(ui: Awaited<ReturnType<typeof openInTmux>>) {
  await ui.enter("stty -a | grep -o -- '-*icanon' | sed s/^/mode:/");
  await ui.sees("mode:icanon");
  assert.equal(await ui.tmux("display", "-p", "#{alternate_on} #{cursor_flag} #{wrap_flag}"), "0 1 1\n");
}

Deno.test("with no terminal it exits 1 and points to --send", async () => {
  await using world = tuiWorld();
  const { code, stdout, stderr } = await world.run([]);
  assert.deepEqual([code, stdout], [1, ""]);
  assert.match(stderr, /needs a terminal.*--send/);
});

tmuxTest("it follows a resize, takes a large paste, and /quit restores the terminal", async () => {
  await using world = tuiWorld();
  const ui = await openInTmux(world);
  await ui.tmux("resize-window", "-x", "60", "-y", "12");
  await ui.sees(/^─{60}\n❯\n─{60}\nesc interrupt/m);
  const text = "世界 👍🏽\tand more\n".repeat(10_000).trim();
  await ui.tmux("load-buffer", world.put(`${world.root}/paste`, text), ";", "paste-buffer", "-p");
  await ui.sees("[paste #1 +10000 lines]");
  await ui.keys("Enter");
  assert.ok((await asked(world, "世界")).last === text);
  await ui.enter("/quit");
  await ui.sees("exit 0");
  await assertRestored(ui);
});

for (const [way, code] of [["SIGTERM", 143], ["SIGINT", 130], ["a closed window", undefined]] as const) {
  tmuxTest(`${way} saves the session and stops children`, async () => {
    await using world = tuiWorld(() => "/exec echo $$ >child; exec sleep 600\n");
    const ui = await openInTmux(world);
    await ui.enter("go");
    await ui.sees("y yes");
    await ui.keys("y");
    const child = Number(await until(() => readText(`${world.cwd}/child`)));
    if (code) {
      Deno.kill(ui.pid, way);
      await ui.sees(`exit ${code}`);
      await assertRestored(ui);
    } else await ui.tmux("kill-server");
    await ui.gone();
    await until(() => !isRunning(child));
    assert.match(readText(`${world.home}/sessions/${folderHash(world.cwd)}.json`)!, /TOOL RESULTS/);
  });
}

tmuxTest("Ctrl-Z gives the shell its terminal, and fg brings the draft back", async () => {
  await using world = tuiWorld();
  const ui = await openInTmux(world);
  await ui.keys("half", "C-z");
  await ui.sees("Stopped");
  await assertRestored(ui);
  await ui.enter("fg");
  await ui.sees("❯ half");
  await ui.enter(" done");
  await asked(world, /^half done$/);
});

for (const command of ["/create poet", "/plan execute steps"]) {
  tmuxTest(`the editor gets every key during ${command}`, async () => {
    await using world = tuiWorld();
    world.put(`${world.cwd}/steps`, "/ask first\n/create poet\n");
    const editor = world.put(`${world.root}/editor`, 'echo editing; read -r line; echo "$line" >"$1"');
    const ui = await openInTmux(world, { env: { EDITOR: `sh ${editor}` } });
    await ui.enter(command);
    await ui.sees("editing");
    await ui.enter('{"role": "rhymes"}');
    await ui.sees("Created");
    await ui.enter("/agents");
    await ui.sees(/poet .* rhymes/);
  });
}
