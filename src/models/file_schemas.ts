// Loaded only when one of these files exists, since zod takes a fifth of the start-up time.
import * as z from "zod";
import { isHttpUrl } from "../config/env.ts";
import { JsonFile } from "../config/json.ts";

const providers = z.record(
  z.string().regex(/^[\w.-]{1,64}$/, "must be a name of 1 to 64 letters, digits, _, - or ."),
  z.object({
    base_url: z.string().trim().refine(isHttpUrl, "must start with http:// or https://"),
    api_key_env: z.string().trim().regex(/^[A-Z_]\w{0,127}$/i, "must name a variable, not hold the key").optional(),
  }),
);

const perMillion = z.number().min(0);
const prices = z.record(
  z.string(),
  z.object({
    input: perMillion,
    output: perMillion,
    cache_read: perMillion.optional(),
    cache_write: perMillion.optional(),
    context: z.int().min(256).optional(),
  }),
);

export type ProvidersFile = z.infer<typeof providers>;
export type PricesFile = z.infer<typeof prices>;

export const parseProviders = (path: string, text: string): ProvidersFile =>
  new JsonFile(path, text).validate(providers);
export const parsePrices = (path: string, text: string): PricesFile => new JsonFile(path, text).validate(prices);
