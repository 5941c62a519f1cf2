import type { Writ, WritResult } from "../../agent/writ.ts";
import { UserError } from "../../base/errors.ts";
import { suggest } from "../../base/suggest.ts";
import { clipChars, firstWord, KB } from "../../base/text.ts";
import { checkCall, type McpUser, offeredTools } from "../../integrations/mcp/access.ts";
import type { Listing } from "../../integrations/mcp/connection.ts";
import { BROWSER } from "../../integrations/mcp/playwright.ts";
import type { McpServerSpec } from "../../integrations/mcp/spec.ts";
import { McpServers } from "../../integrations/mcp/servers.ts";
import { bounded } from "../../integrations/outbound.ts";
import type { Processes } from "../../integrations/shell/processes.ts";
import type { Allowed } from "../../integrations/web/address_guard.ts";
import { firstName } from "../names.ts";
import { browsable, browseWrit } from "../web/browse.ts";
import { parseArguments, restOfArguments } from "./arguments.ts";
import { describeTools } from "./listing.ts";
import { describeResult } from "./result.ts";

const LISTING_BYTES = 15 * KB;
const USAGE = "/mcp tools [server], /mcp call <server> <tool> [json]";

const instructionsOf = (server: string, { instructions }: Listing): string =>
  instructions?.trim() ? `\nInstructions from ${server}: ${instructions.trim()}` : "";

/** The three forms of `/mcp`, as far as one user may use them. */
class McpCommands {
  constructor(private servers: McpServers, private user: McpUser, private allowed: Allowed) {}

  async list(names: string[], signal: AbortSignal): Promise<WritResult> {
    const listings = await Promise.allSettled(names.map((name) => this.#listing(name, signal)));
    const sections = listings.map((listing, i) => {
      if (listing.status === "rejected") {
        if (listing.reason instanceof UserError) return `ERR: ${listing.reason.message}`;
        throw listing.reason;
      }
      const tools = describeTools(names[i], listing.value.tools, LISTING_BYTES / names.length);
      return tools + instructionsOf(names[i], listing.value);
    });
    return { ok: listings.some(({ status }) => status === "fulfilled"), body: bounded(sections.join("\n\n")) };
  }

  async show(server: string, name: string, signal: AbortSignal): Promise<WritResult | string> {
    const listing = await this.#listing(server, signal);
    const tool = listing.tools.find((tool) => tool.name === name);
    if (!tool) return `ERR: ${server} has no tool "${name}"${suggest(name, listing.tools.map(({ name }) => name))}`;
    const about = `${name} - ${tool.description ?? "no description"}\nArguments: ${JSON.stringify(tool.inputSchema)}`;
    return { ok: true, body: bounded(about + instructionsOf(server, listing)) };
  }

  async call(server: string, tool: string, args: Record<string, unknown>, signal: AbortSignal): Promise<WritResult> {
    const spec = this.servers.spec(server);
    checkCall(spec, tool, args, this.user);
    const isAddressChecked = server === BROWSER || (spec.isBrowser && this.user === "tenant");
    if (isAddressChecked && typeof args.url === "string") args.url = await browsable(args.url, this.allowed, signal);
    return describeResult(await this.servers.call(server, tool, args, signal));
  }

  async #listing(server: string, signal: AbortSignal): Promise<Listing> {
    const listing = await this.servers.list(server, signal);
    return { ...listing, tools: offeredTools(this.servers.spec(server), listing.tools, this.user) };
  }
}

function mcpWrit(commands: McpCommands, names: string[]): Writ {
  return {
    verb: "mcp",
    usage: `${USAGE} - list, then call, the tools of: ${clipChars(names.join(", "), 200)}`,
    help: `/mcp tools [server] lists each tool with its arguments; ? marks an optional one.
/mcp tools <server> <tool> shows one tool's whole description and JSON Schema.
/mcp call <server> <tool> [json] runs a tool. The arguments are one JSON object, which may take several lines.
Servers: ${names.join(", ")}`,
    block: restOfArguments,
    isRepeatable: ({ args }) => firstWord(args)[0] !== "call",
    run({ args, body = "" }, { signal, runtime }) {
      const [form, afterForm] = firstWord(args);
      const [server, afterServer] = firstName(afterForm, names);
      const [tool, json] = firstWord(`${afterServer}\n${body}`);
      if (form === "tools" && tool) return commands.show(server, tool, signal);
      if (form === "tools") return commands.list(server ? [server] : names, signal);
      if (form !== "call" || !tool) return `ERR: usage: ${USAGE}`;
      return commands.call(server, tool, parseArguments(runtime.redact(json)), signal);
    },
  };
}

/** `/mcp`, and `/browse` if there is a browser, over one set of connections. */
export function openMcp(
  specs: readonly McpServerSpec[],
  processes: Processes,
  user: McpUser,
  allowed: Allowed,
): { writs: Writ[]; close(): Promise<void> } {
  const servers = new McpServers(specs, processes);
  const browse = servers.names.includes(BROWSER) ? [browseWrit(servers, allowed)] : [];
  const mcp = specs.length ? [mcpWrit(new McpCommands(servers, user, allowed), servers.names)] : [];
  return { writs: [...browse, ...mcp], close: () => servers.close() };
}
