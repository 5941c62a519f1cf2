import type { Image } from "../base/images.ts";
import type { Agent } from "./definition/agent.ts";
import type { Notes } from "./history.ts";
import type { Action, AllowedAction } from "./person.ts";
import type { Block } from "./reply/blocks.ts";
import type { Stream } from "./stream.ts";

/** A writ's input as text: the rest of its line, and its block. */
export interface WritText {
  /** Trimmed. */
  args: string;
  /** A block's lines, each with its line end. */
  body?: string;
  /** The terminator that the reply ended without. */
  unterminated?: string;
}

/** The part of JSON Schema that writs' inputs use. */
export type InputSchema =
  & { description?: string }
  & (
    | { type: "string" | "integer" | "boolean" }
    | { type: "array"; items: InputSchema }
    | { type: "object"; properties: Record<string, InputSchema>; required: string[] }
  );

/** Typed fields for a native call, and how they are spelled as text. */
export interface TypedInput<Input> {
  /** Stands in for `usage` when the writ is a native tool. */
  description: string;
  schema: InputSchema & { type: "object" };
  /** Throws a `UserError` that shows the right form. */
  fromText(text: WritText): Input;
  toText(input: Input): WritText;
}

/** Plain JSON, so that it can be stored as a step. */
export interface WritResult {
  body: string;
  /** By default, false if the body starts with `ERR:` or `SKIPPED:`. Set it when the body is someone else's text. */
  ok?: boolean;
  images?: Image[];
  /** What this result lets the agent know, for later writs to find in `History.notes`. */
  notes?: Notes;
}

/** A verb that agents can use. What it needs, such as a folder or a store, is closed over. */
export interface Writ<Input = WritText> {
  verb: string;
  /** Its lines in the system prompt. A writ with none is known but not offered: it only says why it cannot run. */
  usage?: string;
  /** A complete call. The prompt shows the first one among an agent's writs. */
  example?: string;
  /** The full reference, for `/help <verb>`. */
  help: string;
  /** Without this, the input is the `WritText`, and a native call gives `{args, body?}`. */
  input?: TypedInput<Input>;
  /** The other capabilities that grant it. */
  grantedBy?: readonly string[] | "always";
  /** Lets in an agent that lacks the capability. The runtime's policy must then limit what it does. */
  alsoGrantedTo?(agent: Agent): boolean;
  /** Leaves it out of the prompt of an agent that could not use it. */
  offeredTo?(agent: Agent, depth: number): boolean;
  /** An agent that is offered this writ is shown the roster. */
  delegates?: boolean;
  /** A new reader for the block that a line with these arguments opens, if it opens one. */
  block?(args: string): Block | undefined;
  /** Calls per round. Writs that hold the same object share it. */
  budget?: { perRound: number };
  /** The most that is shown of a result at once, 16 KB by default. The dispatcher pages the rest. */
  maxBytes?: number;
  /** The same in lines, for a list. */
  maxLines?: number;
  /** A result that is cut shows its end as well as its start. */
  showsEnd?: boolean;
  /** Whether running it twice does no harm, which decides what happens after a crash. By default it does harm. */
  isRepeatable?(input: Input): boolean;
  /** It does its work through `Stream.step`, so it is no step itself: a resumed run goes through it again. */
  hasSteps?: boolean;
  /** What it would do to the machine, for the runtime's policy and the person. It changes nothing. */
  preview?(input: Input, stream: Stream): Promise<Action> | Action;
  /**
   * A failure is a result for the model to read: return `ERR: …`, or throw a `UserError` with the reason.
   * `approved` is the preview that was allowed, if one was made.
   */
  run(input: Input, stream: Stream, approved?: AllowedAction): Promise<WritResult | string> | WritResult | string;
}

export type AnyWrit = Writ<unknown>;

/** An `isRepeatable` for writs that change nothing. */
export const always = (): boolean => true;
