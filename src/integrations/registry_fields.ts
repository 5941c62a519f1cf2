// The fields that the MCP and A2A registries share.
import * as z from "zod";
import { MAX_TIMER_MS } from "../base/async.ts";
import { isHttpUrl } from "../config/env.ts";

const MAX_ENTRIES = 100;

export const address = z.string().trim().refine(isHttpUrl, "must be an address that starts with http:// or https://");
export const milliseconds = z.int().min(1).max(MAX_TIMER_MS);

/** Entries by name. A writ's arguments are split at spaces, so a name has none. */
export function named<T>(entry: z.ZodType<T>): z.ZodType<Record<string, T>> {
  return z.record(z.string(), entry).superRefine((entries, context) => {
    const names = Object.keys(entries);
    if (names.length > MAX_ENTRIES) context.addIssue(`must have at most ${MAX_ENTRIES} entries`);
    for (const name of names.filter((name) => !/^[^\s\p{C}]{1,64}$/u.test(name))) {
      context.addIssue({ code: "custom", path: [name], message: "needs a name of 1 to 64 characters with no spaces" });
    }
  });
}
