import { Semaphore } from "../base/async.ts";
import type { Completion, ModelCall } from "../models/call.ts";
import { ModelError } from "../models/errors.ts";
import { estimatePrompt } from "../models/tokens.ts";
import type { Agent } from "./definition/agent.ts";
import { Pages } from "./dispatch/pages.ts";
import { byVerb, type Writs } from "./dispatch/spelling.ts";
import { toFailure } from "./errors.ts";
import type { AtDepth, InStream, TurnEvent } from "./events.ts";
import type { History } from "./history.ts";
import { Meter, type MeterOptions } from "./meter.ts";
import type { OutputSchema } from "./output/output.ts";
import type { Runtime } from "./runtime.ts";
import { NO_STEPS, type Outcome, type StepKind, type Steps, valueOf } from "./steps.ts";

const MAX_CALLS_AT_ONCE = 16;

export interface StreamOptions extends MeterOptions {
  runtime: Runtime;
  agent: Agent;
  history: History;
  /** The top-level request, which advisors and delegated agents are shown. */
  message: string;
  /** Reaches model calls, waits, tools, questions and children. */
  signal: AbortSignal;
  /** Called in order as things happen. It must not throw. */
  emit(event: TurnEvent): void;
  /** Makes the turn durable. */
  steps?: Steps;
  /** The rest of the results that were cut. By default they are kept for this turn alone. */
  pages?: Pages;
  /** What the addressed agent's final reply must fit. */
  output?: OutputSchema;
  /** Runs before each attempt at a model call, at any depth, and may throw a `TurnError` to refuse it. */
  admit?(call: AtDepth & { model: string; promptTokens: number }): Promise<void> | void;
  /** Called when an agent starts and stops summarising its history. */
  onCompaction?(agentId: string, active: boolean): void;
  /** Called with each line of a writ or of its block as the model writes it, in order with the `text` events. */
  onWritLine?(at: AtDepth, line: string): void;
}

/** What every stream of one turn shares. */
interface Tree extends Omit<StreamOptions, "agent" | "history"> {
  steps: Steps;
  pages: Pages;
  /** Every verb that a reply may hold, offered or not. */
  writs: Writs;
  meter: Meter;
  calls: Semaphore;
  streams: number;
}

/** One agent's part in a turn: what the loop and the writs know of the agent that they work for. */
export class Stream {
  /** The fields that mark an event as this stream's. */
  readonly tag: InStream;
  readonly at: AtDepth;
  /** The latest prose that has been shown, which a cancelled turn still returns. */
  shown = "";
  /** The length of all the text that followers have from this stream. */
  textLength = 0;
  #keys = 0;
  #isInStep = false;
  #hasCalled = false;
  #refusals = new Set<string>();

  private constructor(
    readonly tree: Tree,
    readonly agent: Agent,
    readonly history: History,
    id: number,
    readonly depth: number,
  ) {
    this.tag = { agent: agent.id, stream_id: id };
    this.at = { ...this.tag, depth };
  }

  static root(options: StreamOptions): Stream {
    const { steps = NO_STEPS, pages = new Pages() } = options;
    const meter = new Meter(options.runtime.models, options, steps.progress && { ...steps.progress.totals });
    const streams = Math.max(1, steps.progress?.streams ?? 0);
    const writs = byVerb(options.runtime.writs);
    const tree = { ...options, steps, pages, writs, meter, streams, calls: new Semaphore(MAX_CALLS_AT_ONCE) };
    return new Stream(tree, options.agent, options.history, 0, 0);
  }

  /** Starts the stream of a delegation. */
  child(agent: Agent, history: History): Stream {
    const depth = this.depth + 1;
    const id = this.once(() => {
      const stream_id = this.tree.streams++;
      this.emit({ type: "stream_start", agent: agent.id, stream_id, depth, parent_stream_id: this.tag.stream_id });
      return stream_id;
    });
    return new Stream(this.tree, agent, history, id, depth);
  }

  get runtime(): Runtime {
    return this.tree.runtime;
  }

  get signal(): AbortSignal {
    return this.tree.signal;
  }

  /** For use inside a step. Outside one, a replay would repeat the event: use `announce`. */
  emit(event: TurnEvent): void {
    this.tree.emit(event);
  }

  announce(event: TurnEvent): void {
    this.once(() => this.emit(event));
  }

  once<T>(work: () => T): T {
    return this.#isInStep ? work() : this.tree.steps.once(this.#nextKey(), work);
  }

  /** Does `work` once, however often the turn is replayed. A step that is taken inside another is part of it. */
  async step<T>(kind: StepKind, work: (key: string) => Promise<T>, ifInterrupted?: T): Promise<T> {
    if (this.#isInStep) return await work("");
    const key = this.#nextKey();
    if (this.tree.steps === NO_STEPS) return await work(key);
    const step = { key, kind, ...(ifInterrupted !== undefined && { ifInterrupted: { value: ifInterrupted } }) };
    const attempt = async (): Promise<Outcome<T>> => {
      this.#isInStep = true;
      try {
        return { value: await work(key) };
      } catch (error) {
        if (this.signal.aborted) throw error;
        const isModelError = error instanceof ModelError;
        return { failure: isModelError ? toFailure(error) : this.runtime.explain(error), isModelError };
      } finally {
        this.#isInStep = false;
      }
    };
    return valueOf(await this.tree.steps.run<Outcome<T>>(step, attempt));
  }

  #nextKey(): string {
    return `${this.tag.stream_id}.${this.#keys++}`;
  }

  /** The agent's model, then its fallbacks. */
  async models(): Promise<string[]> {
    return [this.agent.model || await this.runtime.models.defaultModel(), ...this.agent.fallback_models ?? []];
  }

  contextWindow(): Promise<number> {
    return this.step("lookup", async () => this.runtime.models.contextWindow((await this.models())[0]));
  }

  /** A model call that is charged to this agent and counts against the turn's cap. A replayed one is not prepared. */
  call(
    models: readonly string[],
    prepare: () => Omit<ModelCall, "signal" | "refusals" | "admit" | "onUsage" | "onWarning">,
  ): Promise<Completion> {
    const { meter, admit, calls } = this.tree;
    const complete = (call: ReturnType<typeof prepare>): ModelCall => ({
      ...call,
      signal: this.signal,
      refusals: this.#refusals,
      admit: async (model) => {
        await meter.admit(model);
        await admit?.({ ...this.at, model, promptTokens: estimatePrompt(call) });
      },
      onUsage: async (model, usage) =>
        this.emit({ type: "token_usage", ...this.at, ...await meter.record(model, usage) }),
      onWarning: (reason, message) => this.emit({ type: "error", message, reason }),
    });
    return this.step("model", () => {
      this.#withdrawUnfinished(models[0]);
      return calls.run(() => this.runtime.models.call(models, complete(prepare())));
    });
  }

  /** The first call after a replay is the one that was streaming at the crash, and followers may have part of it. */
  #withdrawUnfinished(model: string): void {
    const logged = this.#hasCalled ? 0 : this.tree.steps.progress?.textLengths.get(this.tag.stream_id) ?? 0;
    const discard_chars = logged - this.textLength;
    this.#hasCalled = true;
    if (discard_chars <= 0) return;
    this.emit({ type: "retry", ...this.tag, attempt: 1, wait_ms: 0, model, discard_chars, cause: "the run resumed" });
  }

  /** One question with no history and no live text, as for an advisor or a summary. Reasoning is removed. */
  async ask(models: readonly string[], system: string, question: string, maxTokens?: number): Promise<Completion> {
    const { text, stop } = await this.call(models, () => ({
      system,
      messages: [{ role: "user", content: question }],
      maxTokens,
      onRetry: ({ attempt, waitMs, model, cause }) =>
        this.emit({ type: "retry", ...this.tag, attempt, wait_ms: waitMs, model, discard_chars: 0, cause }),
    }));
    return { text: withoutReasoning(text), stop };
  }
}

export function withoutReasoning(text: string): string {
  return text.replace(/^\s*<think>[^]*?(<\/think>|$)|^[^]*?(^|\n)<\/think>/, "").trim();
}
