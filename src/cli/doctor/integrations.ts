import { messageOf, UserError } from "../../base/errors.ts";
import { plural } from "../../base/text.ts";
import { RemoteAgents } from "../../integrations/a2a/agents.ts";
import { idleFilters, isOffered } from "../../integrations/mcp/access.ts";
import { BLANK_PAGE, BROWSER } from "../../integrations/mcp/playwright.ts";
import { McpServers } from "../../integrations/mcp/servers.ts";
import { Processes } from "../../integrations/shell/processes.ts";
import { loadMcpServers, loadRemoteAgents } from "../../integrations/registries.ts";
import { briefly } from "../../integrations/outbound.ts";
import type { Registry } from "../../integrations/registry_entries.ts";
import { searchSettings } from "../../integrations/web/search_settings.ts";
import { describeResult } from "../../writs/mcp/result.ts";
import type { Check, Finding, Installation } from "./check.ts";

/** Tries every name at once, and reports in order. */
async function* tryEach(names: string[], probe: (name: string) => Promise<Finding>): AsyncIterable<Finding> {
  yield* names.map((name) =>
    probe(name).then(
      ([status, found]): Finding => [status, `${name}: ${found}`],
      (error): Finding => ["fault", messageOf(error)],
    )
  );
}

function* problemsIn({ faults, warnings }: Registry<unknown>): Iterable<Finding> {
  for (const fault of faults) yield ["fault", fault];
  for (const warning of warnings) yield ["warn", warning];
}

/** A browser's server lists its tools even if it has no browser to start. */
async function openBlankPage(servers: McpServers, signal: AbortSignal): Promise<string> {
  const { ok, body } = describeResult(await servers.call(BROWSER, "browser_navigate", { url: BLANK_PAGE }, signal));
  if (ok) return ", and its browser opens a page";
  throw new UserError(`MCP server ${BROWSER}: its browser cannot open a page: ${briefly(body.replace(/^ERR: /, ""))}`);
}

async function probeServer(servers: McpServers, name: string, signal: AbortSignal): Promise<Finding> {
  const spec = servers.spec(name);
  const { tools } = await servers.list(name, signal);
  const found = plural(tools.filter((tool) => isOffered(spec, tool.name, "owner")).length, "tool") +
    (name === BROWSER ? await openBlankPage(servers, signal) : "");
  const idle = idleFilters(spec, tools);
  return idle.length ? ["warn", `${found}; its filters name tools that it lacks: ${idle.join(", ")}`] : ["ok", found];
}

async function* checkMcp({ config }: Installation): AsyncIterable<Finding> {
  // The remote agents' tokens must be known as secrets before any child starts. Their own check reports a fault.
  await loadRemoteAgents(config).catch(() => {});
  const registry = await loadMcpServers(config);
  yield* problemsIn(registry);
  if (!registry.specs.length) return yield ["off", "no servers (~/.arbiter/mcp_servers.json)"];
  const servers = new McpServers(registry.specs, new Processes(config.secrets));
  const { signal } = new AbortController();
  try {
    yield* tryEach(servers.names, (name) => probeServer(servers, name, signal));
  } finally {
    await servers.close();
  }
}

async function* checkRemoteAgents({ config }: Installation): AsyncIterable<Finding> {
  const registry = await loadRemoteAgents(config);
  yield* problemsIn(registry);
  const agents = new RemoteAgents(registry.specs);
  if (!agents.names.length) return yield ["off", "none (~/.arbiter/a2a_agents.json)"];
  const { signal } = new AbortController();
  yield* tryEach(agents.names, async (name) => ["ok", `has the card of "${(await agents.card(name, signal)).name}"`]);
}

/** Sends no query, since each one is billed. */
function* checkSearch({ config: { env } }: Installation): Iterable<Finding> {
  const settings = searchSettings(env);
  if (settings) yield ["ok", `brave: key set (${settings.keySource})`];
  else yield [env.text("ARBITER_SEARCH_PROVIDER") ? "warn" : "off", "brave: no key (ARBITER_SEARCH_API_KEY)"];
}

export const INTEGRATIONS_CHECKS: Check[] = [
  ["MCP", checkMcp],
  ["Remote agents", checkRemoteAgents],
  ["Search", checkSearch],
];
