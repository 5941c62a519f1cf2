// deno-lint-ignore-file no-explicit-any
/** Whatever a client sent. */
export type Json = any;

export const USAGE = { input: 20, output: 5 };

/** A message as plain text. Each tool result is one, with the role `tool`. */
export interface Turn {
  role: string;
  text: string;
}

/** What the stream says besides its text. */
export interface Said {
  thinking?: string;
  hasText: boolean;
  calls: { id: string; name: string; json: string }[];
  isCutOff: boolean;
}

/** One provider's wire format. */
export interface Dialect {
  contentType: string;
  /** The system prompt, if any, comes first. */
  turns(body: Json): Turn[];
  /** Why the real service would answer this request with a 400. */
  fault(body: Json): string | undefined | false;
  error(message: string): object;
  start(body: Json, said: Said): string;
  delta(text: string, said: Said): string;
  end(body: Json, said: Said): string;
}

export const event = (data: Json) => `${data.type ? `event: ${data.type}\n` : ""}data: ${JSON.stringify(data)}\n\n`;

export const textOf = (content: Json): string =>
  Array.isArray(content) ? content.map(({ text }) => text ?? "").join("") : content ?? "";

/** Arguments arrive in pieces that are not JSON by themselves. */
export const pieces = (json: string) => json.match(/.{1,9}/gsu) ?? [];

export const isJsonObject = (value: unknown) => typeof value === "object" && value !== null && !Array.isArray(value);

export function holdsJsonObject(json: string) {
  try {
    return isJsonObject(JSON.parse(json));
  } catch {
    return false;
  }
}

/** The rules on ids and names that the hosted services share. */
export function faultInCalls(calls: { id: string; name: string }[]) {
  if (new Set(calls.map(({ id }) => id)).size < calls.length) return "tool call ids must be unique";
  if (calls.some(({ id }) => !/^[\w-]{1,40}$/.test(id))) return "a tool call id does not match the pattern";
  return calls.some(({ name }) => !/^[\w-]{1,64}$/.test(name)) && "a tool call's name does not match the pattern";
}

export const faultInPairs = (asked: string[], answered: string[]) =>
  asked.toSorted().join() !== answered.toSorted().join() && `the tool calls [${asked}] got the results [${answered}]`;
