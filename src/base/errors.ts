import { clipChars, oneLine } from "./text.ts";

/** A fault that the user can mend. Its message names the cause and the fix, and is shown with no stack trace. */
export class UserError extends Error {}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The reason in a file-system error, without the error number, system call and path that Deno appends. */
export function osReason(error: unknown): string {
  return messageOf(error).replace(/ \(os error \d+\).*$/s, "").replace(/^[A-Z](?=[a-z])/, (c) => c.toLowerCase());
}

/** Why a connection failed, without the layers of wrapping or the request's address, which may hold a key. */
export function connectionReason(error: unknown): string {
  while (error instanceof Error && error.cause) error = error.cause;
  const reason = messageOf(error)
    .replace(/^.*(client error \(\w+\): |: (?=[^:]+\(os error))/s, "")
    .replace(/\bhttps?:\/\/[^\s)]+/gi, "…");
  return clipChars(oneLine(osReason(reason)), 300);
}
