// The terminal UI on a 200x50 pseudo-terminal: first frame, keypress latency under load, and CPU at rest.
// Needs Linux, util-linux's `script`, and `deno task build` first.
import { sleep, within } from "../../src/base/async.ts";
import { ctrl, KEYS, tuiWorld } from "../support/terminal.ts";
import { ARBITER, until } from "../support/world.ts";

const STARTS = 11;
const PRESSES = 300;
const IDLE_SECONDS = 10;

const prose = (i: number) => `Line ${i} has **bold** words, \`code\` and enough else to wrap in a narrow pane.\n`;
const scrollback = Array.from({ length: 20_000 }, (_, i) => i % 5 === 4 ? "\n" : prose(i)).join("");
const words = scrollback.slice(0, 40_000).match(/\S+\s*/g)!;

await using world = tuiWorld(({ last }) =>
  last === "fill"
    ? { chunks: [scrollback, "FILLED"] }
    : last === "stream"
    ? { chunks: words, gapMs: 10, ending: "hang" }
    : { chunks: words.slice(0, 200) }
);
// Room for the scrollback, so that no compaction runs during the measurement.
world.put("master_model", "openai/big");
world.put("prices.json", { "openai/big": { input: 0, output: 0, context: 10_000_000 } });

const percentile = (values: number[], share: number) =>
  values.toSorted((a, b) => a - b)[Math.floor(values.length * share)];
const report = (figure: string, value: number, unit: string) =>
  console.log(`tui.${figure} ${value.toFixed(2)} ${unit}`);

function start() {
  const child = new Deno.Command("script", {
    args: ["-qfec", `stty cols 200 rows 50; echo $$ >pid; exec "${ARBITER}"`, "/dev/null"],
    cwd: world.cwd,
    env: world.env,
    clearEnv: true,
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  const keys = child.stdin.getWriter();
  let awaited = { text: "", seen: "", resolve(_: true) {} };
  const write = (output: string) => void ((awaited.seen += output).includes(awaited.text) && awaited.resolve(true));
  child.stdout.pipeThrough(new TextDecoderStream()).pipeTo(new WritableStream({ write }));
  const press = (input: string) => keys.write(new TextEncoder().encode(input));
  return {
    press,
    /** Milliseconds from sending the input until the text is drawn. */
    async time(input: string, text: string) {
      const began = performance.now();
      const drawn = new Promise<true>((resolve) => awaited = { text, seen: "", resolve });
      if (input) press(input);
      if (!await within(30_000, drawn)) throw new Error(`"${text}" was never drawn`);
      return performance.now() - began;
    },
    async quit() {
      await press(ctrl("u") + ctrl("d"));
      await child.status;
    },
  };
}

/** The least that a Deno program does to make one model call. */
const bare = world.put(
  `${world.root}/bare.js`,
  `const body = JSON.stringify({ model: "index", messages: [{ role: "user", content: "go" }] });
  const response = await fetch(Deno.env.get("OLLAMA_HOST") + "/api/chat", { method: "POST", body });
  console.log((await response.text()).trim().split("\\n").map((line) => JSON.parse(line).message?.content).join(""));`,
);

async function measureStarts(name: string) {
  const [floors, frames, keys]: number[][] = [[], [], []];
  for (let i = 0; i < STARTS; i++) {
    let began = performance.now();
    const options = { args: ["run", "-A", "--no-config", bare], env: world.env, clearEnv: true };
    if (!(await new Deno.Command(Deno.execPath(), options).output()).success) {
      throw new Error("the bare program failed");
    }
    floors.push(performance.now() - began);
    began = performance.now();
    const ui = start();
    await ui.time("", "❯");
    frames.push(performance.now() - began);
    await ui.time("§", "§");
    keys.push(performance.now() - began);
    await ui.quit();
  }
  const [floor, frame, key] = [floors, frames, keys].map((times) => percentile(times, 0.5));
  report(`${name}_floor`, floor, "ms");
  report(`${name}_first_frame`, frame, "ms");
  report(`${name}_first_frame_ratio`, frame / floor, "x");
  report(`${name}_first_key`, key, "ms");
}

await measureStarts("fresh");
const talk = start();
await talk.time("", "❯");
await talk.time("hello\r", "A Fine Title");
await talk.quit();
await measureStarts("restored");

const ui = start();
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
const latencies: number[] = [];
for (let i = 0; i < PRESSES; i++) {
  latencies.push(await ui.time("§", "§"));
  await ui.press(KEYS.backspace);
  await sleep(20 + i % 23);
}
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
