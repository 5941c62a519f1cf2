import { UserError } from "../../base/errors.ts";
import { attachImage, type Image } from "../../base/images.ts";
import { MB } from "../../base/text.ts";
import { decodeAnyText } from "../../config/decode.ts";
import { isPdf, pageText, pdfText } from "../documents/extract.ts";
import type { Allowed } from "./address_guard.ts";
import { type Download, download } from "./download.ts";

const MAX_PAGE_BYTES = 8 * MB;

export interface Page {
  text: string;
  image?: Image;
}

/** A byte-order mark wins over the header, and the header over the page's own declaration. */
async function decode({ bytes, contentType }: Download): Promise<string> {
  const start = new TextDecoder("latin1").decode(bytes.subarray(0, 2048));
  const marked = { "ï»": "utf-8", "ÿþ": "utf-16le", "þÿ": "utf-16be" }[start.slice(0, 2)];
  const declared = /charset=["']?([\w:.-]+)/i.exec(contentType) ??
    /<(?:meta[^>]+charset|\?xml[^>]+encoding)\s*=\s*["']?([\w:.-]+)/i.exec(start);
  const encoding = marked ?? declared?.[1];
  try {
    if (encoding) return new TextDecoder(encoding).decode(bytes);
  } catch { /* An unknown name is as good as none. */ }
  return (await decodeAnyText(bytes)).text;
}

/** Downloads an address as something that a model can read: text, or a picture. */
export async function readPage(address: string, allowed: Allowed, signal: AbortSignal): Promise<Page> {
  const page = await download(address, { allowed, maxBytes: MAX_PAGE_BYTES, signal });
  const { bytes, contentType, url } = page;
  const picture = attachImage(bytes, "the image");
  if (picture) return picture;
  if (isPdf(bytes)) return { text: await pdfText("the PDF", bytes, signal) };
  const text = await decode(page);
  if (text.includes("\0")) {
    const type = contentType || "no type";
    throw new UserError(`the response is neither text, a PDF nor a PNG, JPEG, GIF or WebP image (${type})`);
  }
  const isHtml = contentType ? /html/i.test(contentType) : /^\s*<(!doctype html|html)/i.test(text);
  return { text: (isHtml ? await pageText(text, url, signal) : text).trim() || "WARN: the page has no text" };
}
