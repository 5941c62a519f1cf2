import { messageOf, UserError } from "../errors.ts";
import { clipChars, oneLine } from "../text.ts";
import { nextOccurrence, type Recurrence, WEEKDAYS } from "./recurrence.ts";

const MAX_PHRASE_CHARS = 500;
const MAX_SPAN_DAYS = 3660;

export const ACCEPTED_PHRASES = `Once: in N minutes|hours|days|weeks; at T; tomorrow [at T]; on YYYY-MM-DD [at T].
Recurring: hourly; every N minutes|hours; daily [at T]; weekly [on <weekday>] [at T]; every <weekday> [at T]; \
a five-field cron line such as */15 9-17 * * 1-5.
T is 24-hour HH:MM or like 9am, and 09:00 if left out.`;

/** A phrase or a time zone cannot be used. Show `ACCEPTED_PHRASES` with it. */
export class BadPhrase extends UserError {}

/** When a schedule fires. */
export interface Timing {
  phrase: string;
  /** The phrase as it was understood. */
  normalized: string;
  timezone: string;
  firstFireAt: number;
  recurrence?: Recurrence;
}

type Moment = Temporal.ZonedDateTime;
type Reading = Omit<Timing, "phrase" | "timezone">;
type Form = [pattern: RegExp, read: (now: Moment, ...groups: string[]) => Reading];

/** By a unit's first letter. */
const UNITS: Record<string, { name: string; seconds: number }> = {
  m: { name: "minutes", seconds: 60 },
  h: { name: "hours", seconds: 3600 },
  d: { name: "days", seconds: 86_400 },
  w: { name: "weeks", seconds: 7 * 86_400 },
};

const SHORT_UNIT = "minutes?|mins?|m|hours?|h";
const WEEKDAY = `(${WEEKDAYS.flatMap((day) => [day, day.slice(0, 3)]).join("|")})`;
const TIME = String.raw`(\d\d?:\d\d|\d\d?(?::\d\d)? ?[ap]m)`;
const AT = `(?: at ${TIME})?`;
const CRON_LINE = /^[\d*][\d*,/-]*( [\w*,/#?+-]+){4}$/;

const secondsOf = (moment: Moment): number => moment.epochMilliseconds / 1000;
const show = (moment: Moment): string => moment.toPlainDateTime().toString().slice(0, 16).replace("T", " ");

/** `YYYY-MM-DD HH:MM` on the clocks of a zone. */
export const wallClock = (seconds: number, timezone: string): string => show(momentAt(seconds, timezone));

function momentAt(seconds: number, timezone: string): Moment {
  try {
    // Temporal would also take an offset or a whole timestamp.
    if (/^[A-Za-z][\w/+-]{0,63}$/.test(timezone)) {
      return Temporal.Instant.fromEpochMilliseconds(seconds * 1000).toZonedDateTimeISO(timezone);
    }
  } catch { /* Refused below. */ }
  throw new BadPhrase(`unknown timezone "${clipChars(timezone, 64)}"; give an IANA name such as Europe/Berlin`);
}

/** As `HH:MM`. */
function readTime(text = "09:00"): string {
  const [hour, minute = 0] = text.match(/\d+/g)!.map(Number);
  const half = /[ap]m/.exec(text)?.[0];
  if (minute > 59 || (half ? hour < 1 || hour > 12 : hour > 23)) throw new UserError(`there is no time ${text}`);
  const hour24 = half ? hour % 12 + (half === "pm" ? 12 : 0) : hour;
  return [hour24, minute].map((part) => String(part).padStart(2, "0")).join(":");
}

function readDate(text: string): Temporal.PlainDate {
  try {
    return Temporal.PlainDate.from(text);
  } catch {
    throw new UserError(`there is no date ${text}`);
  }
}

function readSpan(digits: string, unit: string, least: number): { count: number; name: string; seconds: number } {
  const { name, seconds } = UNITS[unit[0]];
  const [count, most] = [Number(digits), Math.floor(MAX_SPAN_DAYS * 86_400 / seconds)];
  if (count < least || count > most) throw new UserError(`the number of ${name} must be from ${least} to ${most}`);
  return { count, name, seconds: count * seconds };
}

/** As for a recurrence, a time that the clocks skip is the end of the gap, and one that they repeat is its first. */
function onDay(now: Moment, date: Temporal.PlainDate, time?: string): Moment {
  const wanted = date.toPlainDateTime(readTime(time));
  const moment = wanted.toZonedDateTime(now.timeZoneId, { disambiguation: "earlier" });
  return moment.toPlainDateTime().equals(wanted) ? moment : moment.getTimeZoneTransition("next")!;
}

const tomorrow = (now: Moment, time?: string): Moment => onDay(now, now.toPlainDate().add({ days: 1 }), time);
const once = (words: string, moment: Moment): Reading => (
  { normalized: `${words} ${show(moment)}`, firstFireAt: secondsOf(moment) }
);

function recurring(now: Moment, normalized: string, recurrence: Recurrence): Reading {
  return { normalized, recurrence, firstFireAt: nextOccurrence(recurrence, now.timeZoneId, secondsOf(now)) };
}

function weekly(now: Moment, weekday = "monday", time?: string): Reading {
  const [day, at] = [weekday.slice(0, 3), readTime(time)];
  return recurring(now, `every ${day[0].toUpperCase()}${day.slice(1)} at ${at}`, { every: "week", day, at });
}

const form = (pattern: string, read: Form[1]): Form => [new RegExp(`^(?:${pattern})$`), read];

const FORMS: readonly Form[] = [
  form(`in (\\d+) ?(${SHORT_UNIT}|days?|d|weeks?|w)`, (now, digits, unit) => {
    const { count, name, seconds } = readSpan(digits, unit, 0);
    const moment = now.add({ seconds });
    return { normalized: `in ${count} ${name} (${show(moment)})`, firstFireAt: secondsOf(moment) };
  }),
  form(`at ${TIME}`, (now, time) => {
    const today = onDay(now, now.toPlainDate(), time);
    return once("at", secondsOf(today) > secondsOf(now) ? today : tomorrow(now, time));
  }),
  form(`tomorrow${AT}`, (now, time) => once("tomorrow at", tomorrow(now, time))),
  form(`on (\\d{4}-\\d\\d-\\d\\d)${AT}`, (now, date, time) => {
    const moment = onDay(now, readDate(date), time);
    if (secondsOf(moment) < secondsOf(now)) throw new UserError(`it is past; now is ${show(now)} in ${now.timeZoneId}`);
    return once("on", moment);
  }),
  form("every hour|hourly", (now) => recurring(now, "every hour", { every: "hour" })),
  form(`every (\\d+) ?(${SHORT_UNIT})`, (now, digits, unit) => {
    const { count, name } = readSpan(digits, unit, 1);
    const recurrence = name === "hours" ? { every_hours: count } : { every_minutes: count };
    return recurring(now, `every ${count} ${name}`, recurrence);
  }),
  form(`(?:every day|daily)${AT}`, (now, time) => {
    const at = readTime(time);
    return recurring(now, `every day at ${at}`, { every: "day", at });
  }),
  form(`(?:every week|weekly)(?: on ${WEEKDAY})?${AT}`, weekly),
  form(`every ${WEEKDAY}${AT}`, weekly),
];

function read(text: string, now: Moment): Reading {
  if (text.length > MAX_PHRASE_CHARS) throw new UserError(`it is over ${MAX_PHRASE_CHARS} characters`);
  const line = oneLine(text);
  if (CRON_LINE.test(line)) return recurring(now, line, { cron: line });
  for (const [pattern, readForm] of FORMS) {
    const match = pattern.exec(line.toLowerCase());
    if (match) return readForm(now, ...match.slice(1));
  }
  throw new UserError("it has none of the accepted forms");
}

/** Reads a phrase as of `now`, in epoch seconds. The zone is this machine's unless one is given. */
export function readPhrase(phrase: string, now: number, timezone = Temporal.Now.timeZoneId()): Timing {
  const moment = momentAt(now, timezone);
  try {
    return { phrase, timezone: moment.timeZoneId, ...read(phrase, moment) };
  } catch (error) {
    const reason = messageOf(error).replace(/^CronPattern: /, "");
    throw new BadPhrase(`cannot use the schedule "${clipChars(phrase, 100)}": ${reason}`);
  }
}
