import type { Image } from "../base/images.ts";
import type { Agent } from "./definition/agent.ts";
import type { Stream } from "./stream.ts";

/** One slash command out of a reply. */
export interface WritCall {
  verb: string;
  /** The rest of the line, trimmed. */
  args: string;
  /** A block's lines, each with its line end. */
  body?: string;
  /** The terminator that the reply ended without. */
  unterminated?: string;
  /** The reply hit the token limit on this line, so the arguments may be only a part. */
  cutOff?: true;
}

export interface WritResult {
  body: string;
  /** By default, false if the body starts with `ERR:` or `SKIPPED:`. Set it when the body is someone else's text. */
  ok?: boolean;
  images?: Image[];
}

export interface Block {
  /** The line that ends the body, such as `/endwrite`. */
  end: string;
  /** There is a body only if the next line is neither blank nor a writ, and the writ runs even if it never ends. */
  optional?: boolean;
}

/** A verb that agents can use. What it needs, such as a folder or a store, is closed over. */
export interface Writ {
  verb: string;
  /** Its lines in the system prompt. A writ with none is known but not offered: it only says why it cannot run. */
  usage?: string;
  /** A complete call. The prompt shows the first one among an agent's writs. */
  example?: string;
  /** The full reference, for `/help <verb>`. */
  help: string;
  /** The capabilities that grant it; by default its own verb. */
  grantedBy?: readonly string[] | "always";
  /** Leaves it out of the prompt of an agent that could not use it. */
  offeredTo?(agent: Agent, depth: number): boolean;
  /** An agent that is offered this writ is shown the roster. */
  delegates?: boolean;
  /** Whether a line with these arguments opens a block. */
  block?(args: string): Block | undefined;
  /** Calls per round. Writs that hold the same object share it. */
  budget?: { perRound: number };
  /** The cap on a result, 16 KB by default. */
  maxBytes?: number;
  /** A failure is a result for the model to read: return `ERR: …`, or throw a `UserError` with the reason. */
  run(call: WritCall, stream: Stream): Promise<WritResult | string> | WritResult | string;
}
