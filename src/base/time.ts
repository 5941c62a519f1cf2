export const DAY_SECONDS = 86_400;

export const epochSeconds = (): number => Math.floor(Date.now() / 1000);

/** The UTC day of a time in epoch seconds, as in `2023-05-08`. */
export const isoDay = (seconds: number): string => new Date(seconds * 1000).toISOString().split("T")[0];

/** `YYYY-MM-DD HH:MM:SS` in this machine's time zone. */
export function localTimestamp(date = new Date()): string {
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 19).replace("T", " ");
}
