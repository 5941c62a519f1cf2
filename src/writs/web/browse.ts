import { always, type Writ } from "../../agent/writ.ts";
import { abortable, KeyedQueue } from "../../base/async.ts";
import { BROWSER } from "../../integrations/mcp/playwright.ts";
import type { McpServers } from "../../integrations/mcp/servers.ts";
import type { Allowed } from "../../integrations/web/address_guard.ts";
import { PAGES } from "../traits.ts";
import { addressIn } from "./fetch.ts";
import { Visit } from "./visit.ts";

/** The address in its normal form, so that the browser reads it as the address guard did. */
export async function browsable(address: string, allowed: Allowed, signal: AbortSignal): Promise<string> {
  const { checkedAddresses, isAllowed, parseWebUrl } = await import("../../integrations/web/address_guard.ts");
  const url = parseWebUrl(address);
  if (!isAllowed(url, allowed)) await abortable(checkedAddresses(url, allowed), signal);
  return url.href;
}

export function browseWrit(servers: McpServers, allowed: Allowed): Writ {
  // There is one tab, and parallel agents must each get the page that they asked for.
  const tab = new KeyedQueue<string>();
  return {
    verb: "browse",
    ...PAGES,
    usage: "/browse <url> - read a page that needs JavaScript",
    help: `/browse <url>
Opens a public http(s) address in a real browser, waits for the page to settle, and returns an outline of it. It is \
slower than /fetch, and shares its limit of 5 pages a reply.`,
    isRepeatable: always,
    async run({ args }, { signal }) {
      const guard = (address: string): Promise<string> => browsable(address, allowed, signal);
      const url = await guard(addressIn(args));
      return abortable(tab.run(BROWSER, () => new Visit(servers, guard, signal).read(url)), signal);
    },
  };
}
