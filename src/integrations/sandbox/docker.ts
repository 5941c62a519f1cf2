import { sleep, within } from "../../base/async.ts";
import { osReason } from "../../base/errors.ts";
import { HeadTail } from "../../base/head_tail.ts";
import { fromUtf8, KB, MB, oneLine } from "../../base/text.ts";
import { type Processes, signalGroup } from "../shell/processes.ts";

/** How long the engine may take over one request. */
export const ENGINE_TIMEOUT_MS = 60_000;
/** The engine and this process relay output outside the container's CPU cap, so a flood is held to 20 MiB/s. */
const PAUSE_MS_PER_MB = 50;

async function drain(stream: ReadableStream<Uint8Array>, receive: (chunk: Uint8Array) => void): Promise<void> {
  let sincePause = 0;
  for await (const chunk of stream) {
    receive(chunk);
    sincePause += chunk.length;
    if (sincePause < MB) continue;
    sincePause = 0;
    await sleep(PAUSE_MS_PER_MB);
  }
}

/** One run of the Docker CLI, with its output read as it comes. */
export class DockerCall {
  /** The exit status, once all output is read. */
  readonly ended: Promise<number>;
  #errors = new HeadTail(4 * KB);
  #input: WritableStreamDefaultWriter<Uint8Array>;
  #hasExited = false;

  constructor(private child: Deno.ChildProcess, onOutput: (chunk: Uint8Array) => void, onErrors?: () => void) {
    this.#input = child.stdin.getWriter();
    const errors = drain(child.stderr, (chunk) => {
      this.#errors.push(chunk);
      onErrors?.();
    });
    const exited = child.status.finally(() => {
      this.#hasExited = true;
      this.endInput();
    });
    this.ended = Promise.all([exited, drain(child.stdout, onOutput), errors]).then(([{ code }]) => code);
  }

  get errors(): string {
    return this.#errors.toString();
  }

  /** Input that is not wanted any more is dropped. */
  endInput(last?: Uint8Array): void {
    if (last?.length) this.#input.write(last).catch(() => {});
    this.#input.close().catch(() => {});
  }

  /** Ends the CLI only: what it started in a container runs on. */
  kill(): void {
    if (!this.#hasExited) signalGroup(this.child.pid, "SIGKILL");
  }
}

export interface Outcome {
  code: number;
  output: Uint8Array;
  errors: string;
}

/** What the CLI said was wrong, without its advice on usage. */
export function complaint(errors: string): string {
  return oneLine(errors.replace(/^(Run|See) 'docker .*$|^docker: |Error response from daemon: /gm, ""));
}

/** The Docker CLI. It finds its engine as it does in a shell, through `DOCKER_HOST` or the current context. */
export class Docker {
  constructor(private binary: string, private processes: Processes) {}

  start(args: string[], onOutput: (chunk: Uint8Array) => void, onErrors?: () => void): DockerCall {
    try {
      const child = this.processes.spawn(this.binary, { args, stdin: "piped", stdout: "piped", stderr: "piped" });
      return new DockerCall(child, onOutput, onErrors);
    } catch (error) {
      const reason = error instanceof Deno.errors.NotFound ? "it is not on the PATH; install it" : osReason(error);
      throw new Error(`cannot run ${this.binary}: ${reason}`);
    }
  }

  /** Runs to the end. Output is cut, and the CLI killed, once it has passed `maxBytes`. */
  async run(args: string[], input?: Uint8Array, maxBytes = 16 * MB): Promise<Outcome> {
    const chunks: Uint8Array[] = [];
    let size = 0;
    const call = this.start(args, (chunk) => {
      if (size > maxBytes) return call.kill();
      chunks.push(chunk);
      size += chunk.length;
    });
    call.endInput(input);
    const code = await within(ENGINE_TIMEOUT_MS, call.ended);
    if (code !== undefined) return { code, output: await new Blob(chunks as BlobPart[]).bytes(), errors: call.errors };
    call.kill();
    throw new Error(`Docker gave no answer in ${ENGINE_TIMEOUT_MS / 1000} s`);
  }

  /** The output of a request that has to succeed. */
  async ask(...args: string[]): Promise<string> {
    const { code, output, errors } = await this.run(args);
    if (code) throw new Error(complaint(errors) || `docker ${args[0]} ended with status ${code}`);
    return fromUtf8(output).trim();
  }
}
