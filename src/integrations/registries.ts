// The optional registries. Their parsers are loaded only where there is a file to parse.
import type { Config } from "../config/config.ts";
import { readText } from "../config/files.ts";
import type { JsonFile } from "../config/json.ts";
import type { RemoteAgentSpec } from "./a2a/registry.ts";
import type { McpServerSpec } from "./mcp/spec.ts";
import type { Registry } from "./registry_entries.ts";

const empty = (): Registry<never> => ({ specs: [], faults: [], warnings: [] });

async function open(path: string): Promise<JsonFile | undefined> {
  const text = readText(path);
  return text === undefined ? undefined : new (await import("../config/json.ts")).JsonFile(path, text);
}

export async function loadMcpServers(config: Config): Promise<Registry<McpServerSpec>> {
  const file = await open(`${config.home}/mcp_servers.json`);
  return file ? (await import("./mcp/registry.ts")).readMcpRegistry(file, config) : empty();
}

export async function loadRemoteAgents(config: Config): Promise<Registry<RemoteAgentSpec>> {
  const file = await open(`${config.home}/a2a_agents.json`);
  return file ? (await import("./a2a/registry.ts")).readA2aRegistry(file, config) : empty();
}
