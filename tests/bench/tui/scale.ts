// The terminal UI's slowest keypress beside 200,000 files, endless output, a large file and 1,000 conversations.
import { MB } from "../../../src/base/text.ts";
import { folderHash } from "../../../src/tui/session/store.ts";
import { ctrl, tuiWorld } from "../../support/terminal.ts";
import { percentile, report, start, timeKeys } from "./pty.ts";

await using world = tuiWorld();
world.put(`${world.cwd}/large.log`, "0123456789abcde\n".repeat(15 * MB / 16));
Deno.mkdirSync(`${world.cwd}/many`);
// Links are much quicker to make than files, but a file may have only so many.
for (let i = 0; i < 200_000; i++) {
  const path = `${world.cwd}/many/file-${i}.txt`;
  if (i % 10_000) Deno.linkSync(`${world.cwd}/many/file-${i - i % 10_000}.txt`, path);
  else world.put(path, "");
}
for (let i = 0; i < 1000; i++) {
  const head = { version: 3, folder: world.cwd, saved_at: i, agent: "index", title: `talk-${i}`, opening: "hello" };
  world.put(`conversations/${folderHash(world.cwd)}/${i}.jsonl`, `${JSON.stringify(head)}\n${" ".repeat(20_000)}`);
}

const ui = start(world);
await ui.time("", "❯");
await ui.time("§", "§");
const cases = {
  many_files: "@file-19999",
  endless_output: "!yes\r",
  large_file: "@large.log \r",
  many_conversations: "/sessions\r",
};
for (const [name, input] of Object.entries(cases)) {
  await ui.press(ctrl("c") + input);
  const latencies = await timeKeys(ui, 100);
  report(`${name}_keypress_p95`, percentile(latencies, 0.95), "ms");
  report(`${name}_keypress_max`, Math.max(...latencies), "ms");
}
await ui.press(ctrl("c"));
await ui.quit();
