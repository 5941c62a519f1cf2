// Loaded only when one of these files exists, since zod takes a fifth of the start-up time.
import * as z from "zod";
import { UserError } from "../base/errors.ts";
import { suggest } from "../base/suggest.ts";
import { clipChars, oneLine } from "../base/text.ts";
import { isHttpUrl } from "../config/env.ts";
import { JsonFile } from "../config/json.ts";
import { isObject } from "../config/validate.ts";
import { OPENAI_APIS, TOOL_CALL_MODES } from "./types.ts";

const service = z.object({
  base_url: z.string().trim().refine(isHttpUrl, "must start with http:// or https://").optional(),
  api_key_env: z.string().trim().regex(/^[A-Z_]\w{0,127}$/i, "must name a variable, not hold the key").optional(),
  tool_calls: z.enum(TOOL_CALL_MODES).optional(),
  api: z.enum(OPENAI_APIS).optional(),
});
const providers = z.record(
  z.string().regex(/^[\w.-]{1,64}$/, "must be a name of 1 to 64 letters, digits, _, - or ."),
  service,
);

const perMillion = z.number().min(0);
const price = z.object({
  input: perMillion,
  output: perMillion,
  cache_read: perMillion.optional(),
  cache_write: perMillion.optional(),
  context: z.int().min(256).optional(),
});
const prices = z.record(z.string(), price);

export type ProvidersFile = z.infer<typeof providers>;
export type PricesFile = z.infer<typeof prices>;

/** Other tools' names for a key are often the longer, as `context_window` is. */
function hintFor(key: string, known: string[]): string {
  const words = key.replace(/\B[A-Z](?=[a-z]|RL)/g, "_$&").toLowerCase();
  const within = known.find((name) => name.length > 3 && words.includes(name));
  return suggest(within ?? words, known) || ` (the known keys are ${known.join(", ")})`;
}

function unknownKeys(file: JsonFile, entry: z.ZodObject): string[] {
  const known = Object.keys(entry.shape);
  return Object.entries(file.value as object).flatMap(([name, fields]) =>
    Object.keys(isObject(fields) ? fields : {}).filter((key) => !known.includes(key)).map((key) => {
      const quoted = JSON.stringify(clipChars(oneLine(key), 64));
      const hint = hintFor(key, known);
      return `${file.locate([name, key])}: ${name} has the unknown key ${quoted}, which is ignored${hint}`;
    })
  );
}

/** An entry for one of the `builtIn` services sets only how it is called. Any other has a `base_url`. */
export function parseProviders(path: string, text: string, builtIn: string[], warnings: string[]): ProvidersFile {
  const file = new JsonFile(path, text);
  const entries = file.validate(providers);
  for (const [name, { base_url, api_key_env, api }] of Object.entries(entries)) {
    const fault = (message: string): UserError => new UserError(`${file.locate([name])}: ${message}`);
    if (!builtIn.includes(name)) {
      if (!base_url) throw fault(`${name}.base_url is required`);
    } else if (base_url || api_key_env) throw fault(`"${name}" is a built-in provider; give this one another name`);
    else if (api && name !== "openai") throw fault(`${name}.api cannot be set, since it has only one API`);
  }
  warnings.push(...unknownKeys(file, service));
  return entries;
}

export function parsePrices(path: string, text: string, warnings: string[]): PricesFile {
  const file = new JsonFile(path, text);
  const entries = file.validate(prices);
  warnings.push(...unknownKeys(file, price));
  return entries;
}
