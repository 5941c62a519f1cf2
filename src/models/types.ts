import type { Image } from "../base/images.ts";

/** A native tool call. */
export interface ToolCall {
  id: string;
  name: string;
  /** JSON text as the model wrote it, so it may be malformed or cut off. */
  arguments: string;
}

export interface ToolResult {
  /** That of the call, in the message before. */
  id: string;
  ok: boolean;
  content: string;
}

/** What a provider needs back with a reply. Only the adapter of `model` reads `data`, which is JSON. */
export interface Reasoning {
  model: string;
  data: unknown;
}

/** A message in no provider's form. */
export interface Message {
  role: "user" | "assistant";
  content: string;
  images?: Image[];
  /** The assistant's, after its content. */
  calls?: ToolCall[];
  /** The user's, before its content. */
  results?: ToolResult[];
  /** The assistant's. It is sent back within its turn, and is no part of a stored history. */
  reasoning?: Reasoning;
}

export interface Tool {
  name: string;
  description: string;
  /** The JSON Schema of its input, which is an object. */
  schema: object;
}

export const EFFORTS = ["low", "medium", "high"] as const;
export type Effort = typeof EFFORTS[number];

/** Whether a model is sent tools, or taught the text forms. */
export const TOOL_CALL_MODES = ["auto", "native", "text"] as const;
export type ToolCallMode = typeof TOOL_CALL_MODES[number];

/** Tokens in buckets that do not overlap: `input` leaves out what was read from or written to the cache. */
export interface Usage {
  input: number;
  output: number;
  cacheRead: number;
  cacheWrite: number;
  /** The provider did not report them all. */
  isEstimate?: boolean;
}

export interface Prompt {
  system: string;
  messages: readonly Message[];
  /** By default, as many as suit the model. */
  maxTokens?: number;
  temperature?: number;
  effort?: Effort;
}

export interface ModelRequest extends Prompt {
  /** The provider's own name for the model, without a routing prefix. */
  model: string;
  maxTokens: number;
}

/** Where a provider reports a reply as it arrives. */
export interface ReplySink {
  text(delta: string): void;
  /** The totals so far; each report replaces the last. */
  usage(usage: Usage): void;
  /** Any bytes arrived, which shows that the stream is alive. */
  alive(): void;
}

/** `malformed_call`: the model tried to call a tool, and the provider could not read the attempt. */
export type StopReason = "complete" | "token_limit" | "malformed_call";

export interface Provider {
  /** Streams one reply. Resolves only if the provider said why it stopped; otherwise throws a `ModelError`. */
  stream(request: ModelRequest, sink: ReplySink, signal: AbortSignal): Promise<StopReason>;
}
