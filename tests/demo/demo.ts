// `deno task demo [--tui | --console] [--fast]`: the real program, in a throwaway home and folder, on a scripted model.
import type { RunEvent } from "../../src/agent/events.ts";
import { fromUtf8, randomHex } from "../../src/base/text.ts";
import { readText } from "../../src/config/files.ts";
import { bundleConsole } from "../../src/server/console/bundle.ts";
import { Client } from "../support/api.ts";
import { ROOT } from "../support/project.ts";
import { until, World } from "../support/world.ts";
import { consoleScript, prepareHome, seed } from "../console/scenario.ts";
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

async function startProgram(world: World, args: string[], env: Record<string, string>, stdout: "inherit" | "piped") {
  const terminal = Object.entries(Deno.env.toObject()).filter(([name]) => TERMINAL_VARIABLES.includes(name));
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", "--quiet", "--cached-only", `--config=${ROOT}/deno.json`, `${ROOT}/main.ts`, ...args],
    cwd: world.cwd,
    clearEnv: true,
    env: { ...world.env, ...Object.fromEntries(terminal), DENO_DIR: await prepareCache(), ...env },
    stdout,
  }).spawn();
  // The program decides what a signal means; this process stays to remove the folder.
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    Deno.addSignalListener(signal, () => child.kill(signal));
  }
  return child;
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
  console.log(
    paint(DIM, "Next: deno task demo --tui or --console, or set a key and run: deno task start --send index hello"),
  );
}

async function demo(isTui: boolean, gapMs: number) {
  await using world = new World((call) => ({ text: demoReply(call), gapMs }), { record: false });
  world.put("master_model", "ollama/scripted\n");
  for (const [name, content] of Object.entries(PROJECT)) world.put(`${world.cwd}/${name}`, content);
  if (isTui) return (await (await startProgram(world, [], {}, "inherit")).status).code;

  // On a dumb terminal the program draws no progress line, which would cut through the transcript.
  const args = ["--stream-json", "--no-stdin", "--send", "index", REQUEST];
  const child = await startProgram(world, args, { TERM: "dumb" }, "piped");
  await watchRun(child.stdout, world.cwd);
  return (await child.status).code;
}

async function consoleDemo(gapMs: number) {
  await using world = new World(consoleScript(gapMs), { record: false });
  prepareHome(world);
  // Bundling once here fetches the bundler and the page's packages, which the throwaway home could not.
  await bundleConsole();
  const adminToken = `adm_${randomHex(16)}`;
  const child = await startProgram(world, ["--api", "--port", "0"], { ARBITER_ADMIN_TOKEN: adminToken }, "piped");
  world.defer(() => child[Symbol.asyncDispose]());
  let output = "";
  child.stdout.pipeTo(new WritableStream({ write: (bytes) => void (output += fromUtf8(bytes)) }));
  const [url] = await until(() => output.match(/http:\/\/\S+/), "the server");
  const { token } = (await new Client(url, adminToken).post("/v1/admin/tenants", { name: "demo" })).body;
  const incident = await seed(new Client(url, token));
  console.log(`\nOpen   ${paint(BOLD, `${url}/console#/runs/${incident}`)}\nToken  ${token}\nAdmin  ${adminToken}\n`);
  console.log(paint(DIM, "Ctrl+C stops the server."));
  return (await child.status).code;
}

const flags = new Set(Deno.args);
const gapMs = flags.delete("--fast") ? 0 : 45;
const [face, ...others] = flags;
if (others.length || ![undefined, "--tui", "--console"].includes(face)) {
  console.error("Usage: deno task demo [--tui | --console] [--fast]");
  Deno.exit(1);
}
console.log(NOTICE);
Deno.exit(await (face === "--console" ? consoleDemo(gapMs) : demo(face === "--tui", gapMs)));
