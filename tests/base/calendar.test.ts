import assert from "node:assert/strict";
import * as fc from "fast-check";
import { nextOccurrence } from "../../src/base/calendar/recurrence.ts";
import { BadPhrase, readPhrase, wallClock } from "../../src/base/calendar/phrase.ts";

const at = (iso: string) => Date.parse(iso) / 1000;
const BERLIN = "Europe/Berlin";
/** A Wednesday. */
const NOW = at("2031-01-15T10:30:20+01:00");

Deno.test("every form gives its first fire, its normal form and its recurrence", () => {
  const week = (day: string, at: string) => ({ every: "week", day, at });
  for (
    const [phrase, first, normalized, recurrence] of [
      ["in 0 minutes", "01-15T10:30:20", "in 0 minutes (2031-01-15 10:30)"],
      ["  IN  1   Min ", "01-15T10:31:20", "in 1 minutes (2031-01-15 10:31)"],
      ["in 2h", "01-15T12:30:20", "in 2 hours (2031-01-15 12:30)"],
      ["in 1 day", "01-16T10:30:20", "in 1 days (2031-01-16 10:30)"],
      ["in 2 w", "01-29T10:30:20", "in 2 weeks (2031-01-29 10:30)"],
      ["at 10:31", "01-15T10:31", "at 2031-01-15 10:31"],
      ["at 10:30", "01-16T10:30", "at 2031-01-16 10:30"],
      ["at 12am", "01-16T00:00", "at 2031-01-16 00:00"],
      ["at 12pm", "01-15T12:00", "at 2031-01-15 12:00"],
      ["tomorrow", "01-16T09:00", "tomorrow at 2031-01-16 09:00"],
      ["tomorrow at 5:45 PM", "01-16T17:45", "tomorrow at 2031-01-16 17:45"],
      ["on 2031-02-28", "02-28T09:00", "on 2031-02-28 09:00"],
      ["on 2031-01-15 at 23:59", "01-15T23:59", "on 2031-01-15 23:59"],
      ["hourly", "01-15T11:30:20", "every hour", { every: "hour" }],
      ["every hour", "01-15T11:30:20", "every hour", { every: "hour" }],
      ["every 15 mins", "01-15T10:45:20", "every 15 minutes", { every_minutes: 15 }],
      ["every 2 h", "01-15T12:30:20", "every 2 hours", { every_hours: 2 }],
      ["daily", "01-16T09:00", "every day at 09:00", { every: "day", at: "09:00" }],
      ["every day at 6pm", "01-15T18:00", "every day at 18:00", { every: "day", at: "18:00" }],
      ["weekly", "01-20T09:00", "every Mon at 09:00", week("mon", "09:00")],
      ["every week on Wednesday at 11:00", "01-15T11:00", "every Wed at 11:00", week("wed", "11:00")],
      ["every wed", "01-22T09:00", "every Wed at 09:00", week("wed", "09:00")],
      ["Every Sunday at 0:05", "01-19T00:05", "every Sun at 00:05", week("sun", "00:05")],
      ["*/15  9-17 * * MON-FRI", "01-15T10:45", "*/15 9-17 * * MON-FRI", { cron: "*/15 9-17 * * MON-FRI" }],
    ] as [string, string, string, object?][]
  ) {
    const timing = { phrase, timezone: BERLIN, normalized, firstFireAt: at(`2031-${first}+01:00`) };
    assert.deepEqual(readPhrase(phrase, NOW, "europe/berlin"), { ...timing, ...(recurrence && { recurrence }) });
  }
});

Deno.test("a phrase that cannot be used is refused with the reason", () => {
  const unread = ["", "soon", "in 5 ms", "in -1 h", "at 9", "every 2 days", "* * * * * *", "@daily", "1 2 3 4 12:00"];
  for (
    const [phrase, reason] of [
      ...unread.map((phrase) => [phrase, "none of the accepted forms"]),
      ["at 24:00", "no time 24:00"],
      ["daily at 9:60", "no time 9:60"],
      ["at 13pm", "no time 13pm"],
      ["on 2099-02-31", "no date 2099-02-31"],
      ["on 2031-01-15", "it is past; now is 2031-01-15 10:30 in Europe/Berlin"],
      ["every 0 minutes", "from 1 to"],
      [`in ${"9".repeat(30)} days`, "from 0 to 3660"],
      ["0 0 31 2 *", "never comes"],
      ["61 * * * *", "minute: 61"],
      ["daily" + " ".repeat(500), "over 500 characters"],
    ]
  ) {
    const isExplained = (error: Error) => error instanceof BadPhrase && error.message.includes(reason);
    assert.throws(() => readPhrase(phrase, NOW, BERLIN), isExplained, phrase);
  }
  for (const zone of ["Mars/Olympus", "+02:00", "2020-01-01T00:00[Asia/Tokyo]"]) {
    assert.throws(() => readPhrase("daily", NOW, zone), /unknown timezone/);
  }
});

Deno.test("a one-off at a skipped time comes when the gap ends, and at a repeated time the first time", () => {
  const first = (phrase: string) => readPhrase(phrase, NOW, BERLIN).firstFireAt;
  assert.equal(first("on 2031-03-30 at 2:00"), at("2031-03-30T03:00+02:00"));
  assert.equal(first("on 2031-03-30 at 2:30"), at("2031-03-30T03:00+02:00"));
  assert.equal(first("on 2031-10-26 at 2:30"), at("2031-10-26T02:30+02:00"));
});

Deno.test("a daily time comes once on each day of a year, in zones with odd clock changes too", () => {
  for (const zone of ["America/New_York", "Australia/Lord_Howe", "America/Santiago"]) {
    for (const time of ["00:15", "01:45", "02:15"]) {
      const days: number[] = [];
      for (let next = NOW; days.length < 365;) {
        next = nextOccurrence({ every: "day", at: time }, zone, next);
        days.push(at(wallClock(next, zone).slice(0, 10)) / 86_400);
      }
      assert.deepEqual(days, days.map((_, i) => days[0] + i), `${time} in ${zone}`);
    }
  }
});

Deno.test("any mix of words is either refused or fires no earlier than now", async () => {
  const words = "in at on every tomorrow daily weekly day week hour m h w mon sunday 0 7 31 9am 23:59 2:30 2031-03-30";
  const fields = fc.constantFrom(..."* */5 0 1-5 31 2 l 1#2 mon ? 5/2 9-3 , 60".split(" "));
  const phrases = fc.oneof(
    fc.array(fc.constantFrom(...words.split(" ")), { maxLength: 4 }).map((list) => list.join(" ")),
    fc.array(fields, { minLength: 5, maxLength: 5 }).map((list) => list.join(" ")),
    fc.string(),
  );
  let accepted = 0;
  const property = fc.property(phrases, fc.nat(365 * 86_400), (phrase, later) => {
    try {
      const { firstFireAt, recurrence } = readPhrase(phrase, NOW + later, BERLIN);
      assert.ok(Number.isInteger(firstFireAt) && firstFireAt >= NOW + later);
      if (recurrence) assert.ok(nextOccurrence(recurrence, BERLIN, firstFireAt) > firstFireAt);
      accepted++;
    } catch (error) {
      if (!(error instanceof BadPhrase)) throw error;
    }
  });
  await fc.assert(property, { seed: 7, numRuns: 3000 });
  assert.ok(accepted > 30);
});
