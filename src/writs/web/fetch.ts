import { always, type Writ } from "../../agent/writ.ts";
import { firstWord } from "../../base/text.ts";
import type { Allowed } from "../../integrations/web/address_guard.ts";
import { PAGES } from "../traits.ts";

/** Models copy the angle brackets of a usage line, and add remarks after the address. */
export const addressIn = (args: string): string => firstWord(args)[0].replace(/^<(.*)>$/, "$1");

export function fetchWrit(allowed: Allowed): Writ<{ url: string }> {
  return {
    verb: "fetch",
    ...PAGES,
    usage: "/fetch <url> - read a web page or PDF",
    example: "/fetch https://example.com",
    help: `/fetch <url>
GETs a public http(s) address. HTML comes back as text with its links, a PDF as its text, and a picture is \
attached. Limits: 5 pages a reply, 30 s and 8 MB. Past 16 KB of text, a last line says how to get the rest.`,
    input: {
      description: "Read a web page or PDF.",
      schema: { type: "object", properties: { url: { type: "string" } }, required: ["url"] },
      fromText: ({ args }) => ({ url: addressIn(args) }),
      toText: ({ url }) => ({ args: url }),
    },
    isRepeatable: always,
    async run({ url }, { signal }) {
      const { readPage } = await import("../../integrations/web/page.ts");
      const { text, image } = await readPage(url, allowed, signal);
      return { ok: true, body: text, images: image && [image] };
    },
  };
}
