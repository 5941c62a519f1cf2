import { analyse } from "chardet";
import { KB } from "../base/text.ts";

/** The encoding that bytes which are not valid UTF-8 are most likely in. */
export function legacyEncodingOf(bytes: Uint8Array): string | undefined {
  const names = analyse(bytes.subarray(0, 8 * KB)).map(({ name }) => name.toLowerCase());
  return names.find((name) => /^(windows|iso-8859|gb|big|euc|shift|koi)/.test(name)) ?? "windows-1252";
}
