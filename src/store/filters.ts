import type { Value } from "./sql.ts";

/** Joins the conditions whose parameter is given. The text is empty or starts with `AND`. */
export function filters(conditions: Record<string, Value | undefined>): [string, Value[]] {
  const given = Object.entries(conditions).filter(([, value]) => value !== undefined);
  return [given.map(([condition]) => `AND ${condition}`).join(" "), given.map(([, value]) => value!)];
}
