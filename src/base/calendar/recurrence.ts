import { Cron } from "croner";
import { UserError } from "../errors.ts";

/** In the order of cron's numbers. */
export const WEEKDAYS = ["sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday"];

/** A schedule's `recur_json`. `at` is `HH:MM`, and `day` a weekday's first three letters. */
export type Recurrence =
  | { every: "hour" }
  | { every_minutes: number }
  | { every_hours: number }
  | { every: "day"; at: string }
  | { every: "week"; day: string; at: string }
  | { cron: string };

/** A period in seconds, or for a rule that follows the wall clock a cron line. */
function ruleOf(recurrence: Recurrence): number | string {
  if ("cron" in recurrence) return recurrence.cron;
  if ("every_minutes" in recurrence) return recurrence.every_minutes * 60;
  if ("every_hours" in recurrence) return recurrence.every_hours * 3600;
  if (recurrence.every === "hour") return 3600;
  const [hour, minute] = recurrence.at.split(":").map(Number);
  return `${minute} ${hour} * * ${recurrence.every === "week" ? recurrence.day : "*"}`;
}

/**
 * The first occurrence after both `now` and `previous`, in epoch seconds. A period counts from `previous`, so it never
 * drifts. A fixed time that the clocks skip comes at the end of the gap, and one that they repeat comes once.
 */
export function nextOccurrence(recurrence: Recurrence, timezone: string, now: number, previous = now): number {
  const rule = ruleOf(recurrence);
  const after = Math.max(now, previous);
  if (typeof rule === "number") return after + rule - (after - previous) % rule;
  const cron = new Cron(rule, { timezone, mode: "5-part", fixedTimeRule: "no-wildcard" });
  const next = cron.nextRun(new Date(after * 1000));
  if (!next) throw new UserError("it names a date that never comes");
  return next.getTime() / 1000;
}
