import { sleep } from "../../base/async.ts";
import { UserError } from "../../base/errors.ts";
import { oneLine } from "../../base/text.ts";
import { isObject } from "../../config/validate.ts";
import { boundedFetch, briefly, withDeadline } from "../outbound.ts";
import { htmlToText } from "../documents/html.ts";
import type { SearchSettings } from "./search_settings.ts";

const TIMEOUT_MS = 30_000;
// Brave's own limits on a query.
const MAX_QUERY_CHARS = 400;
const MAX_QUERY_WORDS = 50;
/** The smallest plan allows one request a second, which the searches of a single reply would pass. */
const MAX_WAIT_SECONDS = 2;
const MAX_ATTEMPTS = 3;

export interface Hit {
  title: string;
  description: string;
  url: string;
}

/** `X-RateLimit-Remaining` and `-Reset` each list the plan's windows, such as a second and a month. */
function secondsUntilAllowed(headers: Headers): number | undefined {
  const numbers = (name: string): number[] => headers.get(name)?.split(",").map(Number) ?? [];
  const [limits, remaining] = [numbers("x-ratelimit-limit"), numbers("x-ratelimit-remaining")];
  // A window with a limit of 0 is one that the plan does not have.
  const waits = numbers("x-ratelimit-reset").filter((_, i) => remaining[i] === 0 && limits[i] !== 0);
  return waits.length ? Math.max(...waits) : undefined;
}

function refusal({ status, headers }: Response, body: unknown, keySource: string): string {
  const { code, detail } = isObject(body) && isObject(body.error) ? body.error : {} as Record<string, unknown>;
  const said = typeof detail === "string" ? `: ${briefly(detail)}` : "";
  // A wrong key is a 422, as a wrong parameter is.
  if (status === 401 || status === 403 || code === "SUBSCRIPTION_TOKEN_INVALID") {
    return `Brave refused the API key in ${keySource}${said}`;
  }
  if (status !== 429) return `Brave answered HTTP ${status}${said}`;
  const wait = secondsUntilAllowed(headers);
  return `Brave's rate limit is reached${wait ? ` for the next ${wait} s` : ""}${said}`;
}

const plain = (html: unknown): string => typeof html === "string" ? oneLine(htmlToText(html)) : "";

function hitsOf(body: unknown): Hit[] {
  if (!isObject(body)) throw new UserError("the answer is not Brave's JSON; check ARBITER_SEARCH_URL");
  // With nothing found there is no `web` at all.
  const results = isObject(body.web) && Array.isArray(body.web.results) ? body.web.results : [];
  return results.filter(isObject).flatMap(({ title, description, url }) =>
    typeof url === "string"
      // A title is not marked up, so the `<T>` of `Vec<T>` is text.
      ? [{
        title: plain(String(title ?? url).replace(/<(?!\/?strong>)/g, "&lt;")),
        description: plain(description),
        url,
      }]
      : []
  );
}

export async function searchBrave(
  { url, key, keySource }: SearchSettings,
  query: string,
  count: number,
  signal: AbortSignal,
): Promise<Hit[]> {
  if ([...query].length > MAX_QUERY_CHARS || query.split(/\s+/).length > MAX_QUERY_WORDS) {
    throw new UserError(`a query has at most ${MAX_QUERY_CHARS} characters and ${MAX_QUERY_WORDS} words`);
  }
  const address = new URL(url);
  address.searchParams.set("q", query);
  address.searchParams.set("count", String(count));
  const headers = { accept: "application/json", "x-subscription-token": key };
  return await withDeadline({ ms: TIMEOUT_MS, signal }, async (signal) => {
    for (let attempt = 1;; attempt++) {
      // Following a redirect would carry the key to another host.
      const response = await boundedFetch(address, { headers, signal, redirect: "manual" });
      const body: unknown = await response.json().catch(() => undefined);
      if (response.ok) return hitsOf(body).slice(0, count);
      const wait = response.status === 429 && attempt < MAX_ATTEMPTS
        ? secondsUntilAllowed(response.headers)
        : undefined;
      if (wait === undefined || !(wait <= MAX_WAIT_SECONDS)) throw new UserError(refusal(response, body, keySource));
      await sleep(wait * 1000, signal);
    }
  });
}
