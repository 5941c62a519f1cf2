import { UserError } from "../../base/errors.ts";
import type { Env } from "../../config/env.ts";
import { looksLikeKey } from "../../config/secrets.ts";

const KEY_VARIABLES = ["ARBITER_SEARCH_API_KEY", "BRAVE_SEARCH_API_KEY"];

export interface SearchSettings {
  url: string;
  key: string;
  /** The variable that the key came from. */
  keySource: string;
}

/** `undefined` if search is off, which it is without a key. */
export function searchSettings(env: Env): SearchSettings | undefined {
  env.choice("ARBITER_SEARCH_PROVIDER", ["brave"]);
  const keySource = KEY_VARIABLES.find((name) => env.text(name));
  if (!keySource) return undefined;
  const key = env.text(keySource)!;
  if (!looksLikeKey(key)) throw new UserError(`${keySource} holds a space or a character that no key has`);
  return { url: env.url("ARBITER_SEARCH_URL") ?? "https://api.search.brave.com/res/v1/web/search", key, keySource };
}
