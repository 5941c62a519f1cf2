import type { Writ } from "../../agent/writ.ts";
import { firstWord } from "../../base/text.ts";
import type { Allowed } from "../../integrations/web/address_guard.ts";
import { PAGES } from "../traits.ts";

/** Models copy the angle brackets of a usage line, and add remarks after the address. */
export const addressIn = (args: string): string => firstWord(args)[0].replace(/^<(.*)>$/, "$1");

export function fetchWrit(allowed: Allowed): Writ {
  return {
    verb: "fetch",
    ...PAGES,
    usage: "/fetch <url> - read a web page",
    example: "/fetch https://example.com",
    help: `/fetch <url>
GETs a public http(s) address. HTML comes back as text with its links, and a picture is attached. Limits: 5 pages \
a reply, 30 s, 8 MB, and 16 KB of text, past which the middle is left out.`,
    async run({ args }, { signal }) {
      const { readPage } = await import("../../integrations/web/page.ts");
      const { text, image } = await readPage(addressIn(args), allowed, signal);
      return { ok: true, body: text, images: image && [image] };
    },
  };
}
