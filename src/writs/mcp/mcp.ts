import type { Writ, WritResult } from "../../agent/writ.ts";
import { UserError } from "../../base/errors.ts";
import { suggest } from "../../base/suggest.ts";
import { clipChars, firstWord, KB } from "../../base/text.ts";
import { isObject, nestsTooDeep } from "../../config/validate.ts";
import type { Allowed } from "../../integrations/web/address_guard.ts";
import type { McpServerSpec } from "../../integrations/mcp/registry.ts";
import { McpServers } from "../../integrations/mcp/servers.ts";
import type { Processes } from "../../integrations/shell/processes.ts";
import { browsable, BROWSER, browseWrit } from "../web/browse.ts";
import { describeResult, describeTools } from "./text.ts";
import type { IntegrationSession } from "../integrations.ts";

const LISTING_BYTES = 15 * KB;
const USAGE = "/mcp tools [server], /mcp call <server> <tool> [json]";

function parseArguments(json: string): Record<string, unknown> {
  try {
    const value = nestsTooDeep(json) ? undefined : JSON.parse(json || "{}");
    if (isObject(value)) return value;
  } catch { /* The advice is the same. */ }
  throw new UserError('the arguments must be one JSON object on the same line, such as {"name": "value"}');
}

async function listTools(servers: McpServers, names: string[], signal: AbortSignal): Promise<WritResult> {
  const lists = await Promise.allSettled(names.map((name) => servers.tools(name, signal)));
  const sections = lists.map((list, i) => {
    if (list.status === "fulfilled") return describeTools(names[i], list.value, LISTING_BYTES / names.length);
    if (list.reason instanceof UserError) return `ERR: ${list.reason.message}`;
    throw list.reason;
  });
  return { ok: lists.some(({ status }) => status === "fulfilled"), body: sections.join("\n\n") };
}

async function showTool(servers: McpServers, server: string, name: string, signal: AbortSignal): Promise<string> {
  const tools = await servers.tools(server, signal);
  const tool = tools.find((tool) => tool.name === name);
  if (!tool) return `ERR: ${server} has no tool "${name}"${suggest(name, tools.map(({ name }) => name))}`;
  return `${name} - ${tool.description ?? "no description"}\nArguments: ${JSON.stringify(tool.inputSchema)}`;
}

function mcpWrit(servers: McpServers, allowed: Allowed): Writ {
  return {
    verb: "mcp",
    usage: `${USAGE} - tools of: ${clipChars(servers.names.join(", "), 200)}`,
    help: `/mcp tools [server] lists each tool with its arguments; ? marks an optional one.
/mcp tools <server> <tool> shows one tool's whole description and JSON Schema.
/mcp call <server> <tool> [json] runs a tool. The arguments are one JSON object on the same line.
Servers: ${servers.names.join(", ")}`,
    async run({ args }, { signal, runtime }) {
      const [form, afterForm] = firstWord(args);
      const [server, afterServer] = firstWord(afterForm);
      const [tool, json] = firstWord(afterServer);
      if (form === "tools" && tool) return showTool(servers, server, tool, signal);
      if (form === "tools") return listTools(servers, server ? [server] : servers.names, signal);
      if (form !== "call" || !tool) return `ERR: usage: ${USAGE}`;
      const values = parseArguments(runtime.redact(json));
      if (server === BROWSER && typeof values.url === "string") {
        values.url = await browsable(values.url, allowed, signal);
      }
      return describeResult(await servers.call(server, tool, values, signal));
    },
  };
}

/** `/mcp`, and `/browse` if there is a browser, over one set of connections. */
export function openMcp(specs: readonly McpServerSpec[], processes: Processes, allowed: Allowed): IntegrationSession {
  const servers = new McpServers(specs, processes);
  const browse = servers.names.includes(BROWSER) ? [browseWrit(servers, allowed)] : [];
  return { writs: [...browse, mcpWrit(servers, allowed)], close: () => servers.close() };
}
