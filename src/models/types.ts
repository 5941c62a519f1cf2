import type { Image } from "../base/images.ts";

export interface Message {
  role: "user" | "assistant";
  content: string;
  images?: Image[];
}

/** Tokens in buckets that do not overlap: `input` leaves out what was read from or written to the cache. */
export interface Usage {
  input: number;
  output: number;
  cacheRead: number;
  cacheWrite: number;
}

export interface Prompt {
  system: string;
  messages: readonly Message[];
  maxTokens: number;
  temperature?: number;
}

export interface ModelRequest extends Prompt {
  /** The provider's own name for the model, without a routing prefix. */
  model: string;
}

/** Where a provider reports a reply as it arrives. */
export interface ReplySink {
  text(delta: string): void;
  /** The totals so far; each report replaces the last. */
  usage(usage: Usage): void;
  /** Any bytes arrived, which shows that the stream is alive. */
  alive(): void;
}

export type StopReason = "complete" | "token_limit";

export interface Provider {
  /** Streams one reply. Resolves only if the provider said why it stopped; otherwise throws a `ModelError`. */
  stream(request: ModelRequest, sink: ReplySink, signal: AbortSignal): Promise<StopReason>;
}
