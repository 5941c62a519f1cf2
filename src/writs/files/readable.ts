import { UserError } from "../../base/errors.ts";
import { attachImage, type Image } from "../../base/images.ts";
import { formatBytes } from "../../base/text.ts";
import { isPdf, pdfText } from "../../integrations/documents/extract.ts";
import type { Bytes } from "./files.ts";
import { toTextFile } from "./text/text_file.ts";

/** A file as a model can take it in. With a picture, `text` only announces it. */
export interface Readable {
  text: string;
  image?: Image;
  /** Something about the file that its text does not show. */
  remark?: string;
  /** `text` is what the file holds, and not something made from it. */
  isSource?: boolean;
}

/** Reads text in any encoding, a PDF or a picture. Throws a `UserError` for anything else. */
export async function toReadable(name: string, bytes: Uint8Array, signal: AbortSignal): Promise<Readable> {
  const picture = attachImage(bytes, name);
  if (picture) return picture;
  if (isPdf(bytes)) return { text: await pdfText(name, bytes, signal), remark: "this is the text of a PDF" };
  const file = await toTextFile(bytes as Bytes);
  if (!file) throw new UserError(`${name} is a binary file (${formatBytes(bytes.length)})`);
  const { text, encoding, badLine } = file;
  const remark = badLine
    ? `bytes that are not ${encoding}, first on line ${badLine}, are shown as \ufffd`
    : encoding.startsWith("utf-")
    ? undefined
    : `the file seems to be in ${encoding}; /edit and /write keep that`;
  return { text, remark, isSource: true };
}
