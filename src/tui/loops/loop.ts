import { Pages } from "../../agent/dispatch/pages.ts";
import type { AtDepth, TurnEvent } from "../../agent/events.ts";
import { History } from "../../agent/history.ts";
import type { TurnOptions, TurnResult } from "../../agent/turn.ts";
import { abortable, sleep } from "../../base/async.ts";
import { messageOf, UserError } from "../../base/errors.ts";
import { keepHeadAndTail } from "../../base/head_tail.ts";
import { byteLength, KB, MB } from "../../base/text.ts";
import type { Diff } from "../conversation/items.ts";
import { MAX_QUEUED } from "../panes/pane.ts";
import { IterationText } from "./iteration_text.ts";

export const DEFAULT_MAX_ITERATIONS = 20;
const PAUSE_MS = 2000;
/** A loop is done after this many iterations in a row without a writ. */
const MAX_IDLE = 2;
/** Leaves room, within an entry's 32 KB, for the lines around the reply. */
const MAX_REPLY_BYTES = 32 * KB - 200;
const MAX_LOG_BYTES = 2 * MB;

/** One iteration. `reply` grows while it runs, and `usage` comes when it has ended. */
export interface Entry {
  head: string;
  reply: string;
  usage: string;
}

export interface Watcher {
  began(entry: Entry): void;
  event(event: TurnEvent): void;
  writLine(at: AtDepth, line: string): void;
  changed(at: AtDepth, diff: Diff): void;
  ended(entry: Entry): void;
  stopped(): void;
}

/** What a loop needs from the UI. */
export interface LoopHost {
  runTurn(options: Omit<TurnOptions, "runtime" | "agent">, onDiff: Watcher["changed"]): Promise<TurnResult>;
  /** Tells the user that the loop has stopped by itself. */
  announce(notice: string, isFailure: boolean): void;
}

export const entryText = ({ head, reply, usage }: Entry): string => [head, reply, usage].filter(Boolean).join("\n");

/** An agent that runs turn after turn in the background, on a history of its own. */
export class Loop {
  state: "running" | "suspended" | "stopped" = "running";
  iterations = 0;
  /** The last reply, or why it stopped. */
  latest = "";
  readonly log: Entry[] = [];
  /** The iteration that is running. */
  current?: Entry;
  readonly watchers = new Set<Watcher>();
  #logBytes = 0;
  #prompts: string[];
  #history = new History();
  #pages = new Pages();
  #abort = new AbortController();
  #resumed?: PromiseWithResolvers<void>;
  #startedAt = performance.now();
  #stoppedAt?: number;
  #finished: Promise<void>;

  constructor(
    private host: LoopHost,
    readonly id: string,
    readonly agentId: string,
    prompt: string,
    private maxIterations: number,
  ) {
    this.#prompts = [prompt];
    this.#finished = this.#run().then(
      (reason) => this.#stop(reason),
      (error) => this.#stop("FAILED", messageOf(error)),
    );
  }

  get elapsedSeconds(): number {
    return Math.floor(((this.#stoppedAt ?? performance.now()) - this.#startedAt) / 1000);
  }

  inject(prompt: string): void {
    this.#requireAlive();
    if (this.#prompts.length >= MAX_QUEUED) throw new UserError(`${MAX_QUEUED} messages already wait for ${this.id}`);
    this.#prompts.push(prompt);
  }

  suspend(): void {
    this.#requireAlive();
    this.state = "suspended";
    this.#resumed ??= Promise.withResolvers();
  }

  resume(): void {
    this.#requireAlive();
    this.state = "running";
    this.#resumed?.resolve();
    this.#resumed = undefined;
  }

  /** Settles once the running turn and its tools have ended. */
  kill(): Promise<void> {
    this.#abort.abort();
    return this.#finished;
  }

  #requireAlive(): void {
    if (this.state === "stopped") throw new UserError(`${this.id} has stopped; start another with /loop`);
  }

  /** Returns why it ended. */
  async #run(): Promise<string> {
    const { signal } = this.#abort;
    for (let idle = 0;;) {
      const prompt = this.#prompts.shift();
      if (prompt) idle = 0;
      idle = await this.#iterate(prompt ?? "Continue.") ? 0 : idle + 1;
      if (idle >= MAX_IDLE && !this.#prompts.length) return "DONE";
      if (this.iterations >= this.maxIterations) return "MAX ITERS";
      await sleep(PAUSE_MS, signal);
      while (this.#resumed) await abortable(this.#resumed.promise, signal);
    }
  }

  /** Returns whether the turn used a writ. */
  async #iterate(message: string): Promise<boolean> {
    const { id, agentId } = this;
    const entry = this.current = { head: `[${id}/${agentId} #${++this.iterations}]`, reply: "", usage: "" };
    for (const watcher of this.watchers) watcher.began(entry);
    const text = new IterationText();
    let hasActed = false;
    const { content, failure, totals } = await this.host.runTurn({
      history: this.#history,
      pages: this.#pages,
      message,
      signal: this.#abort.signal,
      emit: (event) => {
        if (event.type === "tool_start") hasActed = true;
        entry.reply = text.after(event);
        for (const watcher of this.watchers) watcher.event(event);
      },
      onWritLine: (at, line) => this.watchers.forEach((watcher) => watcher.writLine(at, line)),
    }, (at, diff) => this.watchers.forEach((watcher) => watcher.changed(at, diff)));
    this.#abort.signal.throwIfAborted();
    this.latest = keepHeadAndTail(failure ? `ERR: ${failure.message}` : content, MAX_REPLY_BYTES);
    entry.reply = keepHeadAndTail(
      `${entry.reply.trimEnd()}${failure ? `\n${this.latest}` : ""}`.trim(),
      MAX_REPLY_BYTES,
    );
    entry.usage = `[in:${totals.input_tokens} out:${totals.output_tokens}]`;
    this.#record(entry);
    if (failure) throw new UserError(failure.message);
    return hasActed;
  }

  #record(entry: Entry): void {
    this.current = undefined;
    this.log.push(entry);
    this.#logBytes += byteLength(entryText(entry));
    while (this.#logBytes > MAX_LOG_BYTES) this.#logBytes -= byteLength(entryText(this.log.shift()!));
    for (const watcher of this.watchers) watcher.ended(entry);
  }

  #stop(reason: string, error?: string): void {
    this.state = "stopped";
    this.current = undefined;
    this.#stoppedAt = performance.now();
    this.latest = error ? `${reason}: ${error}` : reason;
    if (!this.#abort.signal.aborted) {
      this.host.announce(`[${this.id}/${this.agentId} ${reason}] ${error ?? ""}`.trim(), !!error);
    }
    for (const watcher of this.watchers) watcher.stopped();
  }
}
