import { toUtf8 } from "./text.ts";

/** The SHA-256 digest in lowercase hex. */
export async function sha256(data: string | Uint8Array<ArrayBuffer>): Promise<string> {
  return new Uint8Array(await crypto.subtle.digest("SHA-256", typeof data === "string" ? toUtf8(data) : data)).toHex();
}
