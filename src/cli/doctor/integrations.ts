import { messageOf } from "../../base/errors.ts";
import { plural } from "../../base/text.ts";
import { RemoteAgents } from "../../integrations/a2a/agents.ts";
import { McpServers } from "../../integrations/mcp/servers.ts";
import { Processes } from "../../integrations/shell/processes.ts";
import { loadMcpServers, loadRemoteAgents } from "../../integrations/registries.ts";
import { searchSettings } from "../../integrations/web/search_settings.ts";
import type { Check, Finding, Installation } from "./check.ts";

/** Tries every name at once, and reports in order. */
async function* tryEach(names: string[], probe: (name: string) => Promise<string>): AsyncIterable<Finding> {
  yield* names.map((name) =>
    probe(name).then((found): Finding => ["ok", `${name}: ${found}`], (error): Finding => ["fault", messageOf(error)])
  );
}

async function* checkMcp({ config }: Installation): AsyncIterable<Finding> {
  // The remote agents' tokens must be known as secrets before any child starts. Their own check reports a fault.
  await loadRemoteAgents(config).catch(() => {});
  const specs = await loadMcpServers(config);
  if (!specs.length) return yield ["off", "no servers (~/.arbiter/mcp_servers.json)"];
  const servers = new McpServers(specs, new Processes(config.secrets));
  const { signal } = new AbortController();
  try {
    yield* tryEach(servers.names, async (name) => plural((await servers.tools(name, signal)).length, "tool"));
  } finally {
    await servers.close();
  }
}

async function* checkRemoteAgents({ config }: Installation): AsyncIterable<Finding> {
  const agents = new RemoteAgents(await loadRemoteAgents(config));
  if (!agents.names.length) return yield ["off", "none (~/.arbiter/a2a_agents.json)"];
  const { signal } = new AbortController();
  yield* tryEach(agents.names, async (name) => `has the card of "${(await agents.card(name, signal)).name}"`);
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
