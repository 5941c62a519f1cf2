export const epochSeconds = (): number => Math.floor(Date.now() / 1000);

/** `YYYY-MM-DD HH:MM:SS` in this machine's time zone. */
export function localTimestamp(date = new Date()): string {
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 19).replace("T", " ");
}
