// `deno task demo [--tui] [--fast]`: the real program, in a throwaway home and folder, on a scripted model.
import type { RunEvent } from "../../src/agent/events.ts";
import { fromUtf8 } from "../../src/base/text.ts";
import { readText } from "../../src/config/files.ts";
import { ROOT } from "../support/project.ts";
import { World } from "../support/world.ts";
import { demoReply, PROJECT, REQUEST } from "./script.ts";

const NOTICE = "The model in this demo is scripted: it needs no key and understands nothing.\n" +
  "The program, its agents, their commands and the files are real, in a folder that is removed afterwards.";
const TERMINAL_VARIABLES = ["TERM", "COLORTERM", "NO_COLOR", "TZ", "EDITOR", "VISUAL"];
const [BOLD, DIM, RED, GREEN] = [1, 2, 31, 32];
const AGENT_COLOURS = [36, 35, 33, 34];

const useColour = Deno.stdout.isTerminal() && !Deno.noColor;
const paint = (code: number, text: string) => useColour ? `\x1b[${code}m${text}\x1b[0m` : text;

/** Fetches the program's packages with the user's own settings, which the throwaway home lacks. Returns the cache. */
async function prepareCache(): Promise<string> {
  const deno = (...args: string[]) =>
    new Deno.Command(Deno.execPath(), { args, cwd: ROOT, stderr: "inherit" }).output();
  if (!(await deno("cache", "--quiet", "--no-check", "main.ts")).success) Deno.exit(1);
  return JSON.parse(fromUtf8((await deno("info", "--json")).stdout)).denoDir;
}

/** Prints a run's events as a transcript, with each agent indented under the one that called it. */
function transcript() {
  const pending = new Map<number, string>();
  return (event: RunEvent) => {
    if (event.type === "done") {
      console.log(`\n${event.ok ? paint(GREEN, "✓ done") : paint(RED, "✗ failed")}`);
    }
    if (!("depth" in event)) return;
    const name = paint(AGENT_COLOURS[event.stream_id % AGENT_COLOURS.length], event.agent.padEnd(8));
    const say = (text: string) => console.log(`${"    ".repeat(event.depth)}${name} ${paint(DIM, "│")} ${text}`);
    const lines = ((pending.get(event.stream_id) ?? "") + (event.type === "text" ? event.delta : "\n")).split("\n");
    pending.set(event.stream_id, lines.pop()!);
    for (const line of lines) if (line) say(line);
    if (event.type === "tool_start") say(paint(BOLD, `/${event.tool} ${event.args}`.trim()));
    if (event.type === "tool_call") say(event.ok ? paint(GREEN, `✓ ${event.tool}`) : paint(RED, `✗ ${event.tool}`));
  };
}

async function watchRun(output: ReadableStream<Uint8Array<ArrayBuffer>>, folder: string) {
  console.log(`\n${paint(BOLD, `$ arbiter --stream-json --send index "${REQUEST}"`)}\n`);
  const print = transcript();
  let rest = "";
  for await (const text of output.pipeThrough(new TextDecoderStream())) {
    const lines = (rest + text).split("\n");
    rest = lines.pop()!;
    for (const line of lines) print(JSON.parse(line));
  }
  const notes = readText(`${folder}/RELEASE_NOTES.md`);
  if (notes) console.log(`\n${paint(BOLD, "$ cat RELEASE_NOTES.md")}\n${notes}`);
  console.log(paint(DIM, "Next: deno task demo --tui, or set a key and run: deno task start --send index hello"));
}

async function demo(isTui: boolean, gapMs: number) {
  console.log(NOTICE);
  const cache = await prepareCache();
  await using world = new World((call) => ({ text: demoReply(call), gapMs }), { record: false });
  world.put("master_model", "ollama/scripted\n");
  for (const [name, content] of Object.entries(PROJECT)) world.put(`${world.cwd}/${name}`, content);

  const terminal = Object.entries(Deno.env.toObject()).filter(([name]) => TERMINAL_VARIABLES.includes(name));
  const args = isTui ? [] : ["--stream-json", "--no-stdin", "--send", "index", REQUEST];
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", "--quiet", "--cached-only", `--config=${ROOT}/deno.json`, `${ROOT}/main.ts`, ...args],
    cwd: world.cwd,
    clearEnv: true,
    // On a dumb terminal the program draws no progress line, which would cut through the transcript.
    env: { ...world.env, ...Object.fromEntries(terminal), DENO_DIR: cache, ...(!isTui && { TERM: "dumb" }) },
    stdout: isTui ? "inherit" : "piped",
  }).spawn();
  // The program decides what a signal means; this process stays to remove the folder.
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    Deno.addSignalListener(signal, () => child.kill(signal));
  }
  if (!isTui) await watchRun(child.stdout, world.cwd);
  return (await child.status).code;
}

if (Deno.args.some((arg) => arg !== "--tui" && arg !== "--fast")) {
  console.error("Usage: deno task demo [--tui] [--fast]");
  Deno.exit(1);
}
Deno.exit(await demo(Deno.args.includes("--tui"), Deno.args.includes("--fast") ? 0 : 45));
