// A throwaway home folder and working folder, with every provider pointed at a scripted model.
import { sleep } from "../../src/base/async.ts";
import { parentOf } from "../../src/base/paths.ts";
import { loadConfig } from "../../src/config/config.ts";
import { type ModelOptions, type Script, startModel } from "./model.ts";
import { ROOT } from "./project.ts";

/** The built program, which `deno task test` makes first. */
export const ARBITER = Deno.env.get("ARBITER") ?? `${ROOT}/dist/arbiter`;

/** Polls until `condition` gives something truthy. The limit only ends a test that has failed. */
export async function until<T>(condition: () => T | Promise<T>, what: string | (() => string) = "a condition") {
  for (const deadline = Date.now() + 30_000; Date.now() < deadline; await sleep(10)) {
    const value = await condition();
    if (value) return value as NonNullable<T>;
  }
  throw new Error(`gave up waiting for ${typeof what === "function" ? what() : what}`);
}

type Env = Record<string, string>;

/** Use with `await using`. The default model is `ollama/index`; `agent(id)` runs on `ollama/<id>`. */
export class World {
  readonly root = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "arbiter-test-" }));
  /** `~/.arbiter` */
  readonly home = `${this.root}/home/.arbiter`;
  readonly cwd = `${this.root}/work`;
  readonly model;
  readonly env: Env;
  /** A command that the built program is started through, such as `nsenter` with its options. */
  through: string[] = [];
  #cleanups: (() => unknown)[] = [];

  constructor(script: Script = () => "pong", options?: ModelOptions) {
    this.model = startModel(script, options);
    this.env = {
      ...this.model.env,
      HOME: `${this.root}/home`,
      PATH: Deno.env.get("PATH")!,
      LANG: "C.UTF-8",
      DENO_DIR: `${parentOf(this.root)}/arbiter-test-cache`,
    };
    Deno.mkdirSync(this.cwd);
    this.put("master_model", "ollama/index\n");
  }

  /** Writes a file under `~/.arbiter`, or at an absolute path. An object is written as JSON. */
  put(name: string, content: string | Uint8Array | object) {
    const path = name.startsWith("/") ? name : `${this.home}/${name}`;
    const text = typeof content === "string" ? content : JSON.stringify(content, null, 2);
    Deno.mkdirSync(parentOf(path), { recursive: true });
    Deno.writeFileSync(path, content instanceof Uint8Array ? content : new TextEncoder().encode(text), { mode: 0o600 });
    return path;
  }

  agent(id: string, fields: object = {}) {
    this.put(`agents/${id}.json`, { goal: `goal of ${id}`, model: `ollama/${id}`, ...fields });
  }

  /** For code that runs inside the test's own process. */
  config(env: Env = {}) {
    return loadConfig({ ...this.env, ...env }, this.cwd);
  }

  /** Runs at disposal, newest first. */
  defer(cleanup: () => unknown) {
    this.#cleanups.unshift(cleanup);
  }

  /** A loopback HTTP server that lasts as long as the world. Returns its address. */
  serve(handler: Deno.ServeHandler) {
    const stopping = new AbortController();
    const server = Deno.serve({ hostname: "127.0.0.1", port: 0, signal: stopping.signal, onListen() {} }, handler);
    this.defer(() => stopping.abort());
    return `http://127.0.0.1:${server.addr.port}`;
  }

  /** Starts the built program. `stdout` and `stderr` grow as it writes. */
  start(args: string[], { env = {}, input }: { env?: Env; input?: string | Uint8Array } = {}) {
    const [program, ...before] = [...this.through, ARBITER];
    const child = new Deno.Command(program, {
      args: [...before, ...args],
      cwd: this.cwd,
      env: { ...this.env, ...env },
      clearEnv: true,
      stdin: input === undefined ? "null" : "piped",
      stdout: "piped",
      stderr: "piped",
    }).spawn();
    if (input !== undefined) new Blob([input as BlobPart]).stream().pipeTo(child.stdin).catch(() => {});
    const read = async (name: "stdout" | "stderr") => {
      for await (const text of child[name].pipeThrough(new TextDecoderStream())) running[name] += text;
    };
    const exited: Promise<{ code: number; stdout: string; stderr: string }> = Promise
      .all([child.status, read("stdout"), read("stderr")])
      .then(([{ code }]) => ({ code, stdout: running.stdout, stderr: running.stderr }));
    const kill = (signal: Deno.Signal = "SIGKILL") => {
      try {
        child.kill(signal);
      } catch { /* It has already ended. */ }
      return exited;
    };
    const running = { pid: child.pid, stdout: "", stderr: "", exited, kill };
    this.defer(() => kill());
    return running;
  }

  run(...args: Parameters<World["start"]>) {
    return this.start(...args).exited;
  }

  async [Symbol.asyncDispose]() {
    for (const cleanup of this.#cleanups) await cleanup();
    this.model.stop();
    await Deno.remove(this.root, { recursive: true });
  }
}
