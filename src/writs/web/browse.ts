import type { Writ, WritResult } from "../../agent/writ.ts";
import { abortable, KeyedQueue } from "../../base/async.ts";
import type { Allowed } from "../../integrations/web/address_guard.ts";
import type { McpServers } from "../../integrations/mcp/servers.ts";
import { addressIn } from "./fetch.ts";
import { describeResult } from "../mcp/text.ts";
import { PAGES } from "../traits.ts";

/** The MCP server that `/browse` drives. */
export const BROWSER = "playwright";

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

  /** The browser follows redirects by itself, so the guard can only withhold a page that it should not have reached. */
  async function step(tool: string, args: Record<string, unknown>, signal: AbortSignal): Promise<WritResult> {
    const result = describeResult(await servers.call(BROWSER, tool, args, signal));
    const reached = /^- Page URL: (\S+)/m.exec(result.body)?.[1];
    if (!result.ok || !reached) return result;
    try {
      await browsable(reached, allowed, signal);
      return result;
    } catch (refusal) {
      await servers.call(BROWSER, "browser_navigate", { url: "about:blank" }, signal).catch(() => {});
      throw refusal;
    }
  }

  return {
    verb: "browse",
    ...PAGES,
    usage: "/browse <url> - read a page that needs JavaScript",
    help: `/browse <url>
Opens a public http(s) address in a real browser and returns an outline of the page. It is slower than /fetch, and \
shares its limit of 5 pages a reply.`,
    async run({ args }, { signal }) {
      const url = await browsable(addressIn(args), allowed, signal);
      const visit = async (): Promise<WritResult> => {
        const arrival = await step("browser_navigate", { url }, signal);
        return arrival.ok ? step("browser_snapshot", {}, signal) : arrival;
      };
      return abortable(tab.run(BROWSER, visit), signal);
    },
  };
}
