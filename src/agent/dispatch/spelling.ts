// A text line and a native call are two spellings of one writ. This file turns each into the other.
import { messageOf } from "../../base/errors.ts";
import { suggest } from "../../base/suggest.ts";
import { clipChars, firstWord, oneLine } from "../../base/text.ts";
import type { Message, Tool, ToolCall } from "../../models/types.ts";
import type { WritCall } from "../reply/parser.ts";
import type { AnyWrit, TypedInput, WritText } from "../writ.ts";
import { resultFrame, resultsFrame } from "./frames.ts";
import { readArguments } from "./input.ts";

export type Writs = ReadonlyMap<string, AnyWrit>;

export const byVerb = (writs: readonly AnyWrit[]): Writs => new Map(writs.map((writ) => [writ.verb, writ]));

/** A call in either spelling. It has an input, or a fault that keeps it from running. */
export interface Call extends WritText {
  verb: string;
  /** Set for a native call. */
  id?: string;
  input?: unknown;
  fault?: string;
}

export const CUT_OFF = "the reply hit the token limit inside this call, so it was not run; send it in smaller parts";

function inputOf(writ: AnyWrit): TypedInput<unknown> {
  const plain: TypedInput<Partial<WritText>> = {
    description: writ.usage ?? writ.help,
    schema: {
      type: "object",
      properties: { args: { type: "string" }, ...(writ.block && { body: { type: "string" } }) },
      required: [],
    },
    fromText: (text) => text,
    toText({ args = "", body }) {
      // The description shows whole lines, so a model may send the verb too.
      const [first, rest] = firstWord(args);
      return { args: first === `/${writ.verb}` ? rest : args.trim(), ...(body && { body }) };
    },
  };
  return writ.input ?? plain;
}

export function toTool(writ: AnyWrit): Tool {
  const { description, schema } = inputOf(writ);
  return { name: writ.verb, description, schema };
}

export function fromWritCall({ cutOff, ...call }: WritCall, writs: Writs): Call {
  const writ = writs.get(call.verb)!;
  if (cutOff) return { ...call, fault: CUT_OFF };
  if (call.unterminated && !writ.block?.(call.args)?.isOptional) {
    const form = `write /${call.verb} and its block again, and end it with a line that is only ${call.unterminated}`;
    return { ...call, fault: `the block has no end, so nothing was done; ${form}` };
  }
  try {
    return { ...call, input: inputOf(writ).fromText(call) };
  } catch (error) {
    return { ...call, fault: messageOf(error) };
  }
}

export function fromToolCall({ id, name, arguments: json }: ToolCall, writs: Writs): Call {
  const verb = clipChars(oneLine(name), 64);
  const unread = { id, verb, args: clipChars(oneLine(json), 200) };
  const writ = writs.get(name);
  if (!writ) return { ...unread, fault: `there is no tool ${verb}${suggest(verb, [...writs.keys()])}` };
  try {
    const { schema, toText } = inputOf(writ);
    const input = readArguments(json, schema);
    const text = toText(input);
    return { id, verb, ...text, input: writ.input ? input : text };
  } catch (error) {
    return { ...unread, fault: messageOf(error) };
  }
}

/** What stands for a call in its events: its arguments, or else the start of its block. */
export const gistOf = ({ args, body = "" }: WritText): string => clipChars(oneLine((args || body).slice(0, 2000)), 200);

/** The line that heads a call's result. */
export const headOf = ({ verb, args }: Call): string => `/${verb} ${gistOf({ args })}`.trimEnd();

function written({ verb, args, body }: Call, writs: Writs): string {
  const line = `/${verb} ${args}`.trimEnd();
  if (body === undefined) return line;
  return `${line}\n${body}${/[^\n]$/.test(body) ? "\n" : ""}${writs.get(verb)?.block?.(args)?.end ?? `/end${verb}`}`;
}

/** The same messages with their native calls and results written out, for a model that is sent no tools. */
export function inTextForm(messages: readonly Message[], writs: Writs): Message[] {
  let made: Call[] = [];
  return messages.map(({ role, content, images, calls = [], results = [] }) => {
    const frames = results.map((result) => {
      const call = made.find(({ id }) => id === result.id) ?? { verb: "tool", args: "" };
      return resultFrame(call.verb, headOf(call), result.content);
    });
    made = calls.map((call) => fromToolCall(call, writs));
    const parts = [frames.length ? resultsFrame(frames) : "", content, ...made.map((call) => written(call, writs))];
    return { role, content: parts.filter(Boolean).join("\n"), ...(images && { images }) };
  });
}
