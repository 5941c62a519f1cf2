// @ts-types="@types/html-to-text"
import { convert } from "html-to-text";
import { UserError } from "../../base/errors.ts";
import { attachImage, type Image } from "../../base/images.ts";
import { MB } from "../../base/text.ts";
import type { Allowed } from "./address_guard.ts";
import { type Download, download } from "./download.ts";

const MAX_PAGE_BYTES = 8 * MB;

export interface Page {
  text: string;
  image?: Image;
}

/** A byte-order mark wins over the header, and the header over the page's own declaration. */
function decode({ bytes, contentType }: Download): string {
  const start = new TextDecoder("latin1").decode(bytes.subarray(0, 2048));
  const marked = { "ï»": "utf-8", "ÿþ": "utf-16le", "þÿ": "utf-16be" }[start.slice(0, 2)];
  const declared = /charset=["']?([\w:.-]+)/i.exec(contentType) ??
    /<(?:meta[^>]+charset|\?xml[^>]+encoding)\s*=\s*["']?([\w:.-]+)/i.exec(start);
  try {
    return new TextDecoder(marked ?? declared?.[1]).decode(bytes);
  } catch {
    return new TextDecoder().decode(bytes);
  }
}

export function htmlToText(html: string, base?: URL): string {
  const absolute = (href: string): string => URL.parse(href, base)?.href ?? href;
  return convert(html, {
    wordwrap: false,
    limits: { maxDepth: 200 },
    selectors: [
      { selector: "a", options: { pathRewrite: absolute, hideLinkHrefIfSameAsText: true } },
      { selector: 'a[href^="#"]', format: "inline" },
      { selector: "tr", format: "block", options: { leadingLineBreaks: 1, trailingLineBreaks: 1 } },
      ...["td", "th"].map((selector) => ({ selector, format: "inlineSurround", options: { suffix: " | " } })),
      ...["img", "svg", "template", "noscript"].map((selector) => ({ selector, format: "skip" })),
      ...[1, 2, 3, 4, 5, 6].map((level) => ({ selector: `h${level}`, options: { uppercase: false } })),
    ],
  });
}

/** Downloads an address as something that a model can read: text, or a picture. */
export async function readPage(address: string, allowed: Allowed, signal: AbortSignal): Promise<Page> {
  const page = await download(address, { allowed, maxBytes: MAX_PAGE_BYTES, signal });
  const { bytes, contentType, url } = page;
  const picture = attachImage(bytes, "the image");
  if (picture) return picture;
  const text = decode(page);
  if (text.includes("\0") || text.startsWith("%PDF-")) {
    const type = contentType || "no type";
    throw new UserError(`the response is neither text nor a PNG, JPEG, GIF or WebP image (${type})`);
  }
  const isHtml = contentType ? /html/i.test(contentType) : /^\s*<(!doctype html|html)/i.test(text);
  return { text: (isHtml ? htmlToText(text, url) : text).trim() || "WARN: the page has no text" };
}
