import {
  deserializeMessage,
  type JSONRPCMessage,
  serializeMessage,
  type Transport,
} from "@modelcontextprotocol/client";
import { within } from "../../base/async.ts";
import { osReason, UserError } from "../../base/errors.ts";
import { formatBytes, KB, toUtf8 } from "../../base/text.ts";
import { statOrMissing } from "../../config/files.ts";
import { MAX_ANSWER_BYTES } from "../outbound.ts";
import { type Processes, signalGroup } from "../shell/processes.ts";
import type { Program } from "./spec.ts";

const STDERR_TAIL_CHARS = 2 * KB;
/** How long a server gets to leave once its input is closed. */
const GOODBYE_MS = 200;
/** How long it gets to exit after SIGTERM, or after closing its output. */
const GRACE_MS = 1000;
/** How long to keep reading after it has ended, when a child of its own still holds the pipes. */
const DRAIN_MS = 200;

/** The SDK's own stdio transport signals only the launcher, such as `npx`; this one stops the whole process group. */
export class StdioTransport implements Transport {
  onclose?: () => void;
  onmessage?: (message: JSONRPCMessage) => void;
  /** Why the server is gone, unless it was told to go. */
  ending?: string;
  #stderr = "";
  #running?: { child: Deno.ChildProcess; stdin: WritableStreamDefaultWriter<Uint8Array>; ended: Promise<void> };
  #closing?: Promise<void>;

  constructor(
    private processes: Processes,
    private launch: Program,
  ) {}

  /** Once the start is cut off, so is the first line, which could hold half a secret. */
  get stderrTail(): string {
    return (this.#stderr.length < STDERR_TAIL_CHARS ? this.#stderr : this.#stderr.replace(/^.*\n(?=.)/, "")).trim();
  }

  start(): Promise<void> {
    const { command, ...options } = this.launch;
    try {
      const child = this.processes.spawn(command, { ...options, stdin: "piped", stdout: "piped", stderr: "piped" });
      this.#running = { child, stdin: child.stdin.getWriter(), ended: this.#watch(child) };
      return Promise.resolve();
    } catch (error) {
      const hint = /\s/.test(command) ? "; put its arguments in args" : "";
      const reason = !statOrMissing(options.cwd)?.isDirectory
        ? `its cwd, ${options.cwd}, is not a folder`
        : error instanceof Deno.errors.NotFound
        ? `no such command${hint}`
        : osReason(error);
      return Promise.reject(new UserError(`cannot start ${command}: ${reason}`));
    }
  }

  async send(message: JSONRPCMessage): Promise<void> {
    // A broken pipe means that the server is on its way out, and its exit is the better explanation.
    await this.#running?.stdin.write(toUtf8(serializeMessage(message))).catch(() => {});
  }

  close(): Promise<void> {
    return this.#closing ??= this.#stop();
  }

  async #stop(): Promise<void> {
    if (!this.#running) return;
    const { child, stdin, ended } = this.#running;
    stdin.close().catch(() => {});
    if (!await within(GOODBYE_MS, child.status)) signalGroup(child.pid, "SIGTERM");
    if (!await within(GRACE_MS, child.status)) signalGroup(child.pid, "SIGKILL");
    await ended;
  }

  async #watch(child: Deno.ChildProcess): Promise<void> {
    const reading = new AbortController();
    const read = (pipe: ReadableStream<Uint8Array<ArrayBuffer>>, write: (text: string) => void): Promise<void> =>
      pipe.pipeThrough(new TextDecoderStream()).pipeTo(new WritableStream({ write }), reading).catch(() => {});
    const stdout = read(child.stdout, this.#lineReader());
    const stderr = read(child.stderr, (text) => this.#stderr = (this.#stderr + text).slice(-STDERR_TAIL_CHARS));

    const status = await Promise.race([child.status, stdout.then(() => within(GRACE_MS, child.status))]);
    if (!this.#closing) {
      this.ending ??= !status
        ? "it closed its output"
        : status.signal
        ? `it was killed by ${status.signal}`
        : `it exited with code ${status.code}`;
    }
    // What it leaves behind, such as a browser, gets a moment to end in good order.
    const drained = Promise.all([stdout, stderr, child.status]);
    signalGroup(child.pid, "SIGTERM");
    await within(DRAIN_MS, drained);
    signalGroup(child.pid, "SIGKILL");
    reading.abort();
    await drained;
    this.#running?.stdin.abort().catch(() => {});
    this.onclose?.();
  }

  #lineReader(): (text: string) => void {
    let partial = "";
    return (text) => {
      const lines = text.split("\n");
      lines[0] = partial + lines[0];
      partial = lines.pop()!;
      for (const line of lines) if (/^\s*\{/.test(line)) this.#deliver(line);
      if (partial.length <= MAX_ANSWER_BYTES) return;
      throw new Error(this.ending = `it sent a message larger than ${formatBytes(MAX_ANSWER_BYTES)}`);
    };
  }

  #deliver(line: string): void {
    try {
      this.onmessage?.(deserializeMessage(line));
    } catch { /* A log line in JSON is skipped, as a banner is. */ }
  }
}
