import { UserError } from "../../base/errors.ts";
import { parentOf, resolvePath } from "../../base/paths.ts";
import type { Config } from "../../config/config.ts";
import { isHttpUrl } from "../../config/env.ts";
import { readText } from "../../config/files.ts";
import type { JsonFile } from "../../config/json.ts";
import { NOT_AN_ADDRESS, readRegistry, type Registry } from "../registry_entries.ts";
import { MCP_FORM, type McpEntry } from "./entry.ts";
import { isPlaywright } from "./playwright.ts";
import type { Endpoint, McpServerSpec, Program } from "./spec.ts";
import { Variables } from "./variables.ts";

const MAX_CALL_MS = 600_000;

/** Node's parser is slow to load, and few entries have such a file. */
function readEnvFile(path: string, variables: Variables): Record<string, string> {
  try {
    const text = readText(path);
    if (text === undefined) throw new UserError(`create ${path}, its envFile in mcp_servers.json`);
    return process.getBuiltinModule("node:util").parseEnv(text) as Record<string, string>;
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    variables.needs.add(error.message);
    return {};
  }
}

function programOf(entry: McpEntry, variables: Variables, config: Config): Program {
  const pathOf = (text: string): string =>
    resolvePath(config.cwd, variables.inText(text).replace(/^~(?=\/|$)/, () => parentOf(config.home)));
  const env = variables.inValues({ ...entry.envFile && readEnvFile(pathOf(entry.envFile), variables), ...entry.env });
  return {
    command: variables.inText(entry.command!, env),
    args: entry.args.map((arg, i) => variables.inText(arg, env, entry.args[i - 1])),
    env,
    cwd: pathOf(entry.cwd ?? "."),
  };
}

function endpointOf(entry: McpEntry, variables: Variables): Endpoint {
  const url = variables.inText(entry.url!);
  if (!variables.needs.size && !isHttpUrl(url)) variables.needs.add(`its url in mcp_servers.json ${NOT_AN_ADDRESS}`);
  // Text that is copied from a web page has no-break spaces.
  const written = Object.entries(entry.headers)
    .map(([name, value]) => [name, `${value}`.replaceAll("\u00a0", " ").trim()]);
  const headers = variables.inValues(Object.fromEntries(written));
  // `fetch` would refuse such a value too, and quote it.
  for (const name of Object.keys(headers).filter((name) => /[^\t -~\u00a0-\u00ff]/.test(headers[name]))) {
    variables.needs.add(`its header ${name} in mcp_servers.json holds a character that none may, such as a line end`);
  }
  return { url, headers, type: entry.type === "sse" ? "sse" : "http" };
}

/** The servers of `mcp_servers.json`. */
export function readMcpRegistry(file: JsonFile, config: Config): Registry<McpServerSpec> {
  return readRegistry(file, MCP_FORM, (name, entry) => {
    const variables = new Variables(config);
    const launch = entry.command ? programOf(entry, variables, config) : endpointOf(entry, variables);
    return {
      name,
      launch,
      isBrowser: isPlaywright(name, launch),
      tools: entry.tools,
      excludedTools: entry.exclude_tools,
      initTimeoutMs: entry.init_timeout_ms,
      callTimeoutMs: entry.call_timeout_ms,
      maxCallMs: entry.max_call_ms ?? Math.max(MAX_CALL_MS, 2 * entry.call_timeout_ms),
      fault: [...variables.needs].join("; ") || undefined,
    };
  });
}
