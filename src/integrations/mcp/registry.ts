import * as z from "zod";
import type { Config } from "../../config/config.ts";
import type { JsonFile } from "../../config/json.ts";
import { address, milliseconds, named } from "../registry_fields.ts";

const values = z.record(z.string(), z.union([z.string(), z.number(), z.boolean()], "must be a string"));

const serverSchema = z.object({
  command: z.string().trim().min(1).optional(),
  args: z.array(z.string()).default([]),
  env: values.default({}),
  url: address.optional(),
  headers: values.default({}),
  init_timeout_ms: milliseconds.default(60_000),
  call_timeout_ms: milliseconds.default(30_000),
  disabled: z.boolean().optional(),
}).refine(({ command, url }) => !command !== !url, "needs either a command or a url");

const fileSchema = z.object({ servers: named(serverSchema).optional(), mcpServers: named(serverSchema).optional() })
  .loose()
  .refine((file) => file.servers || file.mcpServers || !Object.keys(file).length, {
    path: ["servers"],
    error: "is required",
  });

export interface McpServerSpec {
  name: string;
  launch: { command: string; args: string[]; env: Record<string, string>; cwd: string } | {
    url: string;
    headers: Record<string, string>;
  };
  initTimeoutMs: number;
  callTimeoutMs: number;
  /** Why it cannot start. The other servers still can. */
  fault?: string;
}

const REFERENCE = /\$\{([A-Za-z_]\w*)(?::-([^}]*))?\}/g;
/** Hiding these would break every other child process, and garble the paths that agents read. */
const ORDINARY = /^(\w*PATH|\w*HOME|\w*_DIR|\w*_ROOT|PWD|TMPDIR|USER|LOGNAME|SHELL|TERM|LANG|LC_\w+|TZ|DISPLAY)$/;
const CREDENTIAL = /key|token|secret|password|authorization|cookie/i;

/** Fills in `${VAR}` and `${VAR:-default}`, and makes secrets of what may be credentials. */
function expand(given: z.infer<typeof values>, { env, secrets }: Config, unset: Set<string>): Record<string, string> {
  return Object.fromEntries(
    Object.entries(given).map(([key, written]) => {
      const value = String(written).replace(REFERENCE, (_, name: string, fallback?: string) => {
        const found = (ORDINARY.test(name) ? env.text(name) : secrets.fromEnv(name)) ?? fallback;
        if (found === undefined) unset.add(name);
        return found ?? "";
      });
      if (CREDENTIAL.test(key) && !ORDINARY.test(key)) secrets.add(value.replace(/^(bearer|basic|token) +/i, ""));
      return [key, value];
    }),
  );
}

/** The servers of `mcp_servers.json`. */
export function readMcpRegistry(file: JsonFile, config: Config): McpServerSpec[] {
  const { servers, mcpServers } = file.validate(fileSchema);
  const entries = Object.entries({ ...mcpServers, ...servers }).filter(([, { disabled }]) => !disabled);
  return entries.map(([name, { command, args, env, url, headers, init_timeout_ms, call_timeout_ms }]) => {
    const unset = new Set<string>();
    return {
      name,
      launch: command
        ? { command, args, env: expand(env, config, unset), cwd: config.cwd }
        : { url: url!, headers: expand(headers, config, unset) },
      initTimeoutMs: init_timeout_ms,
      callTimeoutMs: call_timeout_ms,
      fault: unset.size ? `set ${[...unset].join(" and ")}, which mcp_servers.json refers to` : undefined,
    };
  });
}
