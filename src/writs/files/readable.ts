import { UserError } from "../../base/errors.ts";
import { attachImage, type Image } from "../../base/images.ts";
import { formatBytes } from "../../base/text.ts";
import { decodeAnyText } from "../../config/decode.ts";

/** A file as a model can take it in. With a picture, `text` only announces it. */
export interface Readable {
  text: string;
  image?: Image;
}

/** Reads text in any encoding, a PDF or a picture. Throws a `UserError` for anything else. */
export async function toReadable(name: string, bytes: Uint8Array, _signal: AbortSignal): Promise<Readable> {
  const picture = attachImage(bytes, name);
  if (picture) return picture;
  const { text } = await decodeAnyText(bytes);
  if (text.includes("\0")) throw new UserError(`${name} is a binary file (${formatBytes(bytes.length)})`);
  return { text };
}
