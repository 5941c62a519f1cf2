// Reads a provider's complaint about the number of tokens that a request allows for its reply.
import { estimatePrompt } from "../tokens.ts";
import type { ModelRequest } from "../types.ts";

/** Below this a reply has no room to be useful, and it is the history that must shrink. */
export const MIN_ALLOWANCE = 1024;

export const NAMES_ALLOWANCE =
  /max_?(new_|completion_|output_?)?tokens|\b(output|completion) (tokens|limit)|in the (output|completion)/i;
/** A limit that the prompt counts against too: the context window, or a rate. */
const SHARED_LIMIT =
  /(?:context[ _](?:length|window|limit|size)\D{0,30}?(?:\d+ \+ \d+ > )?|max_model_len\D{0,20}|must be <= |\bLimit:? )(\d{4,})/i;
const PROMPT_SIZE = /(\d+) (?:in the messages|input tokens|of text input|`?inputs`? tokens|\+ \d+)/i;
const DEPENDS_ON_REQUEST = /context|window|\binputs?\b|prompt|messages|remain|afford|credit|per min|\bTPM\b/i;

export interface Lowering {
  /** The most that the request may allow. */
  limit: number;
  /** The size of a window or rate that the prompt and the reply share. */
  window?: number;
  /** The number as the provider wrote it, if it is the model's own limit, whatever the request. */
  evidence?: string;
}

function withinShared(request: ModelRequest, complaint: string, window: number): Lowering | undefined {
  const requested = Number(complaint.match(/\bRequested:? (\d+)/)?.[1] ?? 0);
  const stated = Number(complaint.match(PROMPT_SIZE)?.[1] ?? 0);
  const room = window - Math.max(estimatePrompt(request), stated, requested - request.maxTokens);
  // Some servers state only a lower bound on the prompt's size, which leaves room that is not there.
  const limit = room < request.maxTokens * 0.9 ? room : Math.floor(request.maxTokens / 2);
  return limit >= MIN_ALLOWANCE ? { limit, window } : undefined;
}

/** A lower allowance under which the request may fit, if the complaint is about that. */
export function lowerAllowance(request: ModelRequest, complaint: string): Lowering | undefined {
  const text = complaint.replace(/(?<=\d),(?=\d{3}\b)/g, "");
  const numbers = text.match(/(?<![\w.-])\d{4,}\b/g)?.map(Number) ?? [];
  const isRate = /request too large/i.test(text) && /\bRequested:? \d/.test(text);
  if (!isRate && !NAMES_ALLOWANCE.test(text) && !numbers.includes(request.maxTokens)) return undefined;

  const isModelLimit = !DEPENDS_ON_REQUEST.test(text);
  const window = isModelLimit ? undefined : text.match(SHARED_LIMIT)?.[1];
  if (window) return withinShared(request, text, Number(window));
  const stated = Math.max(...numbers.filter((number) => number < request.maxTokens));
  if (stated > 0) {
    return { limit: stated - Number(/exclusive/.test(text)), ...(isModelLimit && { evidence: String(stated) }) };
  }
  const half = Math.floor(request.maxTokens / 2);
  return half >= MIN_ALLOWANCE ? { limit: half } : undefined;
}
