// Dates as search terms: a year ("2023"), a month ("may") and a day of a month ("may@8"), all in UTC.
import { DAY_SECONDS } from "../base/time.ts";
import { MONTHS, WEEKDAYS } from "./english.ts";
import { stem } from "./words.ts";

const MONTH = `(${MONTHS.join("|")})`;
const DAY_OF_MONTH = "(\\d\\d?)(?:st|nd|rd|th)?";
const NAMED_DAY = new RegExp(
  `\\b(?:${DAY_OF_MONTH} (?:of )?${MONTH}|${MONTH} ${DAY_OF_MONTH}|\\d{4}-(\\d\\d)-(\\d\\d))\\b`,
  "g",
);
const RELATIVE = new RegExp(
  `\\b(?:yesterday|tomorrow|(last|next) (night|week|weekend|month|year|${WEEKDAYS.join("|")}))\\b`,
  "g",
);

/** Year, month and day, coarsest first. */
function termsAt(seconds: number): string[] {
  const date = new Date(seconds * 1000);
  const month = MONTHS[date.getUTCMonth()];
  return [String(date.getUTCFullYear()), stem(month), `${month}@${date.getUTCDate()}`];
}

/** The terms of the time that words such as "last month" meant when they were written. */
function resolve([phrase, direction, unit]: RegExpExecArray, writtenAt: number): string[] {
  const sign = direction === "next" || phrase === "tomorrow" ? 1 : -1;
  const date = new Date(writtenAt * 1000);
  if (unit === "year") return [String(date.getUTCFullYear() + sign)];
  if (unit === "month") return termsAt(date.setUTCMonth(date.getUTCMonth() + sign, 1) / 1000).slice(0, 2);
  if (unit?.startsWith("week")) return termsAt(writtenAt + sign * 7 * DAY_SECONDS).slice(0, 2);
  const days = WEEKDAYS.includes(unit) ? (sign * (WEEKDAYS.indexOf(unit) - date.getUTCDay()) + 7) % 7 || 7 : 1;
  return termsAt(writtenAt + sign * days * DAY_SECONDS);
}

/** The days that folded text names, as in "8 may", "may 8th" or "2023-05-08". */
export function namedDays(folded: string): string[] {
  return [...folded.matchAll(NAMED_DAY)].flatMap(([, day1, month1, month2, day2, month3, day3]) => {
    const month = month1 ?? month2 ?? MONTHS[Number(month3) - 1];
    return month ? [`${month}@${Number(day1 ?? day2 ?? day3)}`] : [];
  });
}

/** The date on which an entry was written, and those that its folded text speaks of. */
export function dateTerms(folded: string, writtenAt: number): string[] {
  const meant = [...folded.matchAll(RELATIVE)].flatMap((match) => resolve(match, writtenAt));
  return [...new Set([...termsAt(writtenAt), ...meant, ...namedDays(folded)])];
}

/** "may" is more often a verb. */
const CALENDAR_NAME = [...WEEKDAYS, ...MONTHS.filter((month) => month !== "may")].join("|");
const PERIOD = "(?:day|night|week|weekend|month|year)s?";
const TIME_WORDS = new RegExp(
  `\\b(?:yesterday|today|tonight|tomorrow|ago|recently|${PERIOD}|(?:19|20)\\d\\d|${CALENDAR_NAME})\\b`,
);

/** Whether folded text says when something happened, or for how long. */
export const speaksOfTime = (folded: string): boolean => TIME_WORDS.test(folded);
