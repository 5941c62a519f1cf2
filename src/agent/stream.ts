import type { Completion, ModelCall } from "../models/attempts.ts";
import { type Agent, DEFAULT_MAX_TOKENS } from "./definition/agent.ts";
import type { AtDepth, InStream, TurnEvent } from "./events.ts";
import type { History } from "./history.ts";
import { Meter, type MeterOptions } from "./meter.ts";
import type { Runtime } from "./runtime.ts";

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
  /** Called when an agent starts and stops summarising its history. */
  onCompaction?(agentId: string, active: boolean): void;
  /** Called with each line of a writ or of its block as the model writes it, in order with the `text` events. */
  onWritLine?(at: AtDepth, line: string): void;
}

/** What every stream of one turn shares. */
interface Tree extends Omit<StreamOptions, "agent" | "history"> {
  meter: Meter;
  streams: number;
}

/** One agent's part in a turn: what the loop and the writs know of the agent that they work for. */
export class Stream {
  /** The fields that mark an event as this stream's. */
  readonly tag: InStream;
  readonly at: AtDepth;
  /** The latest prose that has been shown, which a cancelled turn still returns. */
  shown = "";

  private constructor(readonly tree: Tree, readonly agent: Agent, readonly history: History, readonly depth: number) {
    this.tag = { agent: agent.id, stream_id: tree.streams++ };
    this.at = { ...this.tag, depth };
  }

  static root(options: StreamOptions): Stream {
    const tree = { ...options, meter: new Meter(options.runtime.models, options), streams: 0 };
    return new Stream(tree, options.agent, options.history, 0);
  }

  child(agent: Agent, history: History): Stream {
    return new Stream(this.tree, agent, history, this.depth + 1);
  }

  get runtime(): Runtime {
    return this.tree.runtime;
  }

  get signal(): AbortSignal {
    return this.tree.signal;
  }

  emit(event: TurnEvent): void {
    this.tree.emit(event);
  }

  /** The agent's model, then its fallbacks. */
  async models(): Promise<string[]> {
    return [this.agent.model || await this.runtime.models.defaultModel(), ...this.agent.fallback_models ?? []];
  }

  /** A model call that is charged to this agent and counts against the turn's cap. */
  call(models: readonly string[], call: Omit<ModelCall, "signal" | "admit" | "onUsage">): Promise<Completion> {
    const { meter } = this.tree;
    return this.runtime.models.call(models, {
      ...call,
      signal: this.signal,
      admit: (model) => meter.admit(model),
      onUsage: async (model, usage) =>
        this.emit({ type: "token_usage", ...this.at, ...await meter.record(model, usage) }),
    });
  }

  /** One question with no history and no live text, as for an advisor or a summary. Reasoning is removed. */
  async ask(
    models: readonly string[],
    system: string,
    question: string,
    maxTokens = DEFAULT_MAX_TOKENS,
  ): Promise<string> {
    const { text } = await this.call(models, {
      system,
      messages: [{ role: "user", content: question }],
      maxTokens,
      onRetry: ({ attempt, waitMs, model }) =>
        this.emit({ type: "retry", ...this.tag, attempt, wait_ms: waitMs, model, discard_chars: 0 }),
    });
    return withoutReasoning(text);
  }
}

export function withoutReasoning(text: string): string {
  return text.replace(/^\s*<think>[^]*?(<\/think>|$)|^[^]*?(^|\n)<\/think>/, "").trim();
}
