// What the turn loop asks of the models, and what it gets back.
import type { Message, Prompt, Reasoning, StopReason, Tool, ToolCall, ToolCallMode, Usage } from "./types.ts";

/** `system` and `messages` are the text form, which every model can take. */
export interface ModelCall extends Prompt {
  /** The same call for a model that takes tools. */
  native?: { system: string; tools: readonly Tool[]; messages: readonly Message[] };
  /** The agent's own choice of spelling, ahead of the service's and the environment's. */
  toolCalls?: ToolCallMode;
  /** What models have refused earlier in this turn, such as its history. The models fill it in. */
  refusals?: Set<string>;
  signal: AbortSignal;
  /** Runs before each attempt, and may throw to refuse it. */
  admit?(model: string): Promise<void> | void;
  onText?(delta: string): void;
  onReasoning?(delta: string): void;
  /** The call goes on in a lesser form. The message is our own wording, so a tenant may read it. */
  onWarning?(reason: string, message: string): void;
  /** The text so far is void, and attempt number `attempt` follows after the wait. `cause` is our own wording. */
  onRetry?(retry: { attempt: number; waitMs: number; model: string; cause?: string }): void;
  /** Runs for every attempt that the provider may charge for, a broken or a cancelled one too. */
  onUsage?(model: string, usage: Usage): Promise<void> | void;
}

/** Plain JSON, so that it can be stored as a step. */
export interface Completion {
  text: string;
  /** With `token_limit`, the last of `calls` may be cut off. */
  stop: StopReason;
  /** A model may make these even when it was offered none. Their ids are unique within the reply. */
  calls?: ToolCall[];
  reasoning?: Reasoning;
}
