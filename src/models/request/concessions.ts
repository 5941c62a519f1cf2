// Reads what a provider's complaint asks a request to give up, since lists of what each model takes go stale.
import type { ModelError } from "../errors.ts";
import type { Extra, ModelRequest } from "../types.ts";
import { lowerAllowance, NAMES_ALLOWANCE } from "./allowance.ts";

/** What a model does not take. A `limit` bounds the reply's tokens, and a `window` those and the prompt's together. */
export type Refused =
  | Extra
  | "tools"
  | "pictures"
  | "reasoning"
  | "temperature"
  | `effort=${string}`
  | `${"limit" | "window"}=${number}`;

export interface Concession {
  refused: Refused;
  /** The provider's words that show it to hold for the model, whatever the request. */
  evidence?: string;
  /** The allowance for this call alone. */
  limit?: number;
  warning?: [reason: string, message: string];
}

type Rule = (request: ModelRequest, complaint: string, error: ModelError) => Concession | undefined | false;

const UNSUPPORTED =
  /unsupported|(not|n't) (support|permitted|allowed|enabled|available)|unrecognized|unknown|deprecated|requires --|found that support/i;
const OUT_OF_RANGE = /range|between|less than|greater than|at (most|least)|above|below|exceed|[<>≤≥]/i;
const NAMES_TOOLS = /tool|function/i;
const NAMES_HISTORY = /messages?[.[ ]|input\[|contents|\brole\b|tool_(use|result|call)|call_id|signature|history/i;
const NAMES_PICTURES = /image|picture|vision|multi-?modal|media[ _]type/i;

const unsupported = (complaint: string): string | undefined => complaint.match(UNSUPPORTED)?.[0];
const hasPictures = ({ messages }: ModelRequest): boolean => messages.some(({ images }) => images?.length);
const hasCalls = ({ messages }: ModelRequest): boolean => messages.some(({ calls }) => calls?.length);
const isInvalid = ({ code }: ModelError): boolean => code === "invalid_request";

const NO_PICTURES: Concession = {
  refused: "pictures",
  warning: ["picture_refused", "refused a picture, so it is sent a note in its place"],
};
const NO_HISTORY: Concession = {
  refused: "tools",
  warning: ["history_refused", "refused the history's tool calls, so this turn goes on in the text form"],
};

const reasoning: Rule = ({ messages }, complaint, error) =>
  isInvalid(error) && messages.some(({ reasoning }) => reasoning) &&
  /signature|thinking`? block|encrypted|reasoning_content|'reasoning' was|\brs_/i.test(complaint) &&
  { refused: "reasoning" };

const temperature: Rule = ({ temperature }, complaint, error) => {
  if (!isInvalid(error) || temperature === undefined || !/temperature/i.test(complaint)) return undefined;
  // A temperature may also be refused for its value, or for the effort beside it.
  const evidence = OUT_OF_RANGE.test(complaint) || /effort|reasoning|thinking/i.test(complaint)
    ? undefined
    : unsupported(complaint);
  return { refused: "temperature", evidence };
};

const extra = (refused: Extra, names: RegExp): Rule => ({ without }, complaint, error) =>
  isInvalid(error) && !without.includes(refused) && names.test(complaint) &&
  { refused, evidence: complaint.match(names)![0] };

const summary: Rule = (request, ...rest) =>
  request.effort && extra("summary", /reasoning[. ]summar|adaptive|thinking\.(type|display)/i)(request, ...rest);

const effort: Rule = ({ effort }, complaint, error) =>
  isInvalid(error) && effort && /effort|output_config|reasoning|think/i.test(complaint) &&
  { refused: `effort=${effort}`, evidence: NAMES_TOOLS.test(complaint) ? undefined : unsupported(complaint) };

const limitName: Rule = ({ without }, complaint, error) =>
  isInvalid(error) && !without.includes("limit_name") && /max_(completion_)?tokens/.test(complaint) &&
  !OUT_OF_RANGE.test(complaint) && !/(?<![\w.-])\d{3}/.test(complaint) && UNSUPPORTED.test(complaint) &&
  { refused: "limit_name", evidence: unsupported(complaint) };

const allowance: Rule = (request, complaint, error) => {
  const isAboutSize = isInvalid(error) || error.code === "request_too_large" ||
    error.traits.status === 402 && NAMES_ALLOWANCE.test(complaint);
  const lowered = isAboutSize && lowerAllowance(request, complaint);
  if (!lowered) return undefined;
  const { limit, window, evidence } = lowered;
  return { refused: window ? `window=${window}` : `limit=${limit}`, limit, evidence };
};

/** Local servers answer a picture, or tools, that they cannot take with a 500, and some gateways with a 404. */
const pictures: Rule = (request, complaint, { traits }) =>
  hasPictures(request) && (NAMES_PICTURES.test(complaint) || traits.status === 413 && !/token/i.test(complaint)) &&
  NO_PICTURES;

const tools: Rule = (request, complaint, error) => {
  if (!request.tools.length || !NAMES_TOOLS.test(complaint)) return undefined;
  if (hasCalls(request) && NAMES_HISTORY.test(complaint)) return isInvalid(error) && NO_HISTORY;
  const evidence = unsupported(complaint);
  const warning: Concession["warning"] = ["tools_refused", "refused tools, so it is sent the text form"];
  return (isInvalid(error) || /support|requires --/i.test(evidence ?? "")) && { refused: "tools", evidence, warning };
};

/** A complaint that names nothing: the plainest form of the request is worth a try. */
const anything: Rule = (request, _, error) =>
  isInvalid(error) && (hasPictures(request) ? NO_PICTURES : hasCalls(request) && NO_HISTORY);

/** The smallest sacrifice comes first. */
const RULES: Rule[] = [
  reasoning,
  temperature,
  extra("stream_options", /stream_options/),
  extra("include", /encrypted[ _]content/i),
  summary,
  limitName,
  allowance,
  effort,
  pictures,
  tools,
  anything,
];

/** Providers quote requests, so words that the request holds may be its own and prove nothing about the model. */
function isQuoted(words: string, { system, messages }: ModelRequest): boolean {
  const texts = messages.flatMap(({ content, calls = [], results = [] }) => [
    content,
    ...calls.flatMap((call) => [call.id, call.name, call.arguments]),
    ...results.map((result) => result.content),
  ]);
  const pattern = new RegExp(words.match(/[a-z\d]/gi)!.join("[^a-z\\d]*"), "i");
  return pattern.test(system) || texts.some((text) => pattern.test(text));
}

/** What `request` can give up to meet a refusal, if anything. */
export function concessionFor(request: ModelRequest, error: ModelError): Concession | undefined {
  const { complaint, status } = error.traits;
  const isBusy = error.code === "rate_limited" && status !== 402;
  if (complaint === undefined || isBusy || error.code === "auth_failed") return undefined;
  // A model's name may hold any word, such as "tools" or "vision".
  const words = complaint.replace(new RegExp(`(?<!\\w)${RegExp.escape(request.model)}(?!\\w)`, "g"), "…");
  for (const rule of RULES) {
    const concession = rule(request, error.code === "not_found" ? words : complaint, error);
    if (!concession) continue;
    const { evidence } = concession;
    return evidence && isQuoted(evidence, request) ? { ...concession, evidence: undefined } : concession;
  }
}
