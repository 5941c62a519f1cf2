// The terminal UI's keypress latency with four full panes streaming prose and code, and its CPU at rest.
import { sleep } from "../../../src/base/async.ts";
import { ctrl, tuiWorld } from "../../support/terminal.ts";
import { until } from "../../support/world.ts";
import { percentile, report, start, timeKeys } from "./pty.ts";

const PRESSES = 300;
const IDLE_SECONDS = 10;

const prose = (i: number) => `Line ${i} has **bold** words, \`code\` and enough else to wrap in a narrow pane.\n`;
const scrollback = Array.from({ length: 20_000 }, (_, i) => i % 5 === 4 ? "\n" : prose(i)).join("");
const code = `\`\`\`ts\n${
  "if (count > 10) await send(`row ${count}`, { retry: true }); // why\n".repeat(60)
}\`\`\`\n\n`;
const words = `${scrollback.slice(0, 2000)}\n\n${code}`.repeat(8).match(/\S+\s*/g)!;

await using world = tuiWorld(({ last }) =>
  last === "fill" ? { chunks: [scrollback, "FILLED"] } : { chunks: words, gapMs: 10, ending: "hang" }
);
// Room for the scrollback, so that no compaction runs during the measurement.
world.put("master_model", "openai/big");
world.put("prices.json", { "openai/big": { input: 0, output: 0, context: 10_000_000 } });

const ui = start(world);
await ui.time("", "❯");
for (const chord of ["", "v", "s", "ws"]) {
  for (const key of chord) await ui.press(ctrl("w") + key);
  await ui.time("fill\r", "FILLED");
  await sleep(300);
}
for (let pane = 0; pane < 4; pane++) await ui.time(`${ctrl("w")}wstream\r`, "thinking");
const streams = () => world.model.calls.filter(({ last, abandoned }) => last === "stream" && !abandoned).length;
await until(() => streams() === 4, "four streams");
await sleep(1000);
const latencies = await timeKeys(ui, PRESSES);
if (streams() !== 4) throw new Error("a stream ended early");
report("keypress_p50", percentile(latencies, 0.5), "ms");
report("keypress_p95", percentile(latencies, 0.95), "ms");

for (let pane = 0; pane < 4; pane++) await ui.time(`${ctrl("w")}w${ctrl("c")}`, "[interrupted]");
// The runtime collects garbage for a while after heavy work.
await sleep(20_000);
const proc = (name: string) =>
  Deno.readTextFileSync(`/proc/${Deno.readTextFileSync(`${world.cwd}/pid`).trim()}/${name}`);
const cpuMs = () => proc("stat").split(" ").slice(13, 15).reduce((sum, ticks) => sum + Number(ticks) * 10, 0);
const wakeUps = () => Number(/^voluntary_ctxt_switches:\s+(\d+)/m.exec(proc("status"))![1]);
const [cpuBefore, wakeUpsBefore] = [cpuMs(), wakeUps()];
await sleep(IDLE_SECONDS * 1000);
report("idle_cpu", (cpuMs() - cpuBefore) / (IDLE_SECONDS * 10), "%");
report("idle_wakeups", (wakeUps() - wakeUpsBefore) / IDLE_SECONDS, "per_s");
await ui.quit();
