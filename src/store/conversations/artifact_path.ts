import { UserError } from "../../base/errors.ts";
import { byteLength } from "../../base/text.ts";

const MAX_PATH_BYTES = 256;
const MAX_PART_BYTES = 128;
const WINDOWS_DEVICE = /^(CON|PRN|AUX|NUL|COM[1-9]|LPT[1-9])(\.|$)/i;

/** A path that stays inside whatever folder a client saves it to. Throws a `UserError` for any other. */
export function relativePath(given: string): string {
  const path = given.replaceAll("\\", "/");
  const parts = path.split("/").filter(Boolean);
  const fault = !parts.length && "must not be empty" ||
    byteLength(path) > MAX_PATH_BYTES && `must be at most ${MAX_PATH_BYTES} bytes` ||
    (/^(\/|[a-z]:)/i.test(path) || parts.includes("..")) && "must be relative, with no .." ||
    /\p{Cc}/u.test(path) && "must hold no control character";
  if (fault) throw new UserError(`path ${fault}`);
  return parts.join("/");
}

/** Stricter than `relativePath`: a path that is also valid and visible on every common file system. */
export function artifactPath(given: string): string {
  const path = relativePath(given);
  for (const part of path.split("/")) {
    const fault = byteLength(part) > MAX_PART_BYTES && `is over ${MAX_PART_BYTES} bytes` ||
      part.startsWith(".") && "starts with a dot" ||
      part.includes(":") && "holds a colon" ||
      WINDOWS_DEVICE.test(part) && "is a device name on Windows";
    if (fault) throw new UserError(`path has a part that ${fault}`);
  }
  return path;
}
