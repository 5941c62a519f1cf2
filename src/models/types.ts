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

/** What a provider needs back with a reply. Only the adapter of `model`, a route's key, reads `data`, which is JSON. */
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

export const OPENAI_APIS = ["responses", "chat"] as const;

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

/** The optional parts of a provider's request. `limit_name` is the usual name of the token limit. */
export const EXTRAS = ["stream_options", "limit_name", "summary", "include"] as const;
export type Extra = typeof EXTRAS[number];

/** A call as one model is sent it, with a history that has been repaired. */
export interface ModelRequest extends Prompt {
  /** The provider's own name for the model, without a routing prefix. */
  model: string;
  maxTokens: number;
  /** None in the text form. */
  tools: readonly Tool[];
  /** What this model has refused. */
  without: readonly Extra[];
  /** The context window, if the user has set it. */
  context?: number;
}

/** Where a provider reports a reply as it arrives. */
export interface ReplySink {
  text(delta: string): void;
  reasoning(delta: string): void;
  /** A piece of a call's arguments, which is only counted. */
  arguments(delta: string): void;
  /** The totals so far; each report replaces the last. */
  usage(usage: Usage): void;
  /** Ends a network read: the stream is alive, and what the read carried is passed on in one piece. */
  flush(): void;
}

/** `malformed_call`: the model tried to call a tool, and the provider could not read the attempt. */
export type StopReason = "complete" | "token_limit" | "malformed_call";

/** What a reply holds besides its text. */
export interface Ending {
  stop: StopReason;
  /** Their ids may be blank or repeated. */
  calls: ToolCall[];
  /** The `data` of its `Reasoning`. */
  reasoning?: unknown;
}

export interface Provider {
  /** Streams one reply. Resolves only if the provider said why it stopped; otherwise throws a `ModelError`. */
  stream(request: ModelRequest, sink: ReplySink, signal: AbortSignal): Promise<Ending>;
  /** Whether a service that has sent nothing for a long time is still at work. */
  isWorking?(request: ModelRequest, hasBegun: boolean): Promise<boolean>;
}

/** Counts what happens to a provider, for the server's metrics. */
export type ProviderWatcher = (provider: string, what: "call" | "retry" | "5xx" | "429" | "circuit_open") => void;
