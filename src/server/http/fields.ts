// Schemas for the kinds of field that many routes share.
import * as z from "zod";
import { AGENT_ID, AGENT_ID_RULE } from "../../agent/definition/agent.ts";
import { byteLength } from "../../base/text.ts";
import { found } from "./errors.ts";

export const agentId = z.string().regex(AGENT_ID, AGENT_ID_RULE);

/** A string of at most `max` characters, where an emoji outside the BMP counts once. */
export function chars(max: number): z.ZodString {
  const fits = (text: string): boolean => text.length <= max || (text.length <= 2 * max && [...text].length <= max);
  return z.string().refine(fits, `must be at most ${max} characters`).meta({ maxLength: max });
}

export function bytes(max: number): z.ZodString {
  return z.string().refine((text) => byteLength(text) <= max, `must be at most ${max} bytes`)
    .meta({ description: `At most ${max} bytes of UTF-8.` });
}

/** An integer in a query string. */
export const queryInt = z.coerce.number().int();

/** Absent or not positive gives the default, and more than `max` is clamped. */
export function limit(fallback: number, max: number): z.ZodType<number> {
  return z.coerce.number().refine(Number.isInteger, "must be a whole number").optional()
    .meta({ type: "integer", description: `Default ${fallback}, at most ${max}.` })
    .transform((given) => given && given > 0 ? Math.min(given, max) : fallback);
}

/** The cursor of a list ordered by latest update. Pass the last row's `updated_at` and `id` to get the next page. */
export const updatedBefore = { before_updated_at: queryInt.optional(), before_id: queryInt.optional() };

export const deletedSchema = z.object({ deleted: z.literal(true) });

export function deleted(wasThere: boolean, thing: string): { deleted: true } {
  return { deleted: found(wasThere || undefined, thing) };
}
