import { UserError } from "./errors.ts";
import { formatBytes, MB } from "./text.ts";

/** A picture for a model to look at. `data` is bare base64. */
export interface Image {
  mediaType: string;
  data: string;
}

/** The most that every provider accepts for one picture. */
export const MAX_ATTACHED_IMAGE_BYTES = 5 * MB;

const SIGNATURES: [RegExp, string][] = [
  [/^89504e47/, "image/png"],
  [/^ffd8ff/, "image/jpeg"],
  [/^474946383[79]61/, "image/gif"],
  [/^52494646.{8}57454250/, "image/webp"],
];

/** The media type of `bytes` if they are a picture in a format that models read. */
export function sniffImage(bytes: Uint8Array): string | undefined {
  const start = bytes.subarray(0, 12).toHex();
  return SIGNATURES.find(([signature]) => signature.test(start))?.[1];
}

/** A picture and the line that announces it to a model, or nothing if the bytes are no picture. Throws if too large. */
export function attachImage(bytes: Uint8Array, name: string): { text: string; image: Image } | undefined {
  const mediaType = sniffImage(bytes);
  if (!mediaType) return undefined;
  const size = formatBytes(bytes.length);
  if (bytes.length > MAX_ATTACHED_IMAGE_BYTES) throw new UserError(`${name} is too large to attach (${size})`);
  return { text: `OK: image attached (${mediaType}, ${size})`, image: { mediaType, data: bytes.toBase64() } };
}
