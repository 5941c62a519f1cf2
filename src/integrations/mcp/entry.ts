// An entry of `mcp_servers.json`, in arbiter's words and in those of other clients.
import * as z from "zod";
import { milliseconds, type RegistryForm } from "../registry_entries.ts";

const scalar = z.union([z.string(), z.number(), z.boolean()], "must be a string");
const values = z.record(z.string(), scalar);
const text = z.string().trim().min(1).optional();
const names = z.array(z.string().trim()).optional();
const transport = z.string().trim().toLowerCase()
  .regex(/^(stdio|local|http|remote|streamable[-_]?http|sse)$/, "must be stdio, http or sse").optional();

const fields = z.object({
  command: text,
  args: z.array(scalar.transform(String)).default([]),
  env: values.default({}),
  envFile: text,
  cwd: text,
  url: text,
  serverUrl: text,
  httpUrl: text,
  headers: values.default({}),
  type: transport,
  transport,
  transportType: transport,
  tools: names,
  includeTools: names,
  exclude_tools: names,
  excludeTools: names,
  disabledTools: names,
  init_timeout_ms: milliseconds.default(60_000),
  call_timeout_ms: milliseconds.default(30_000),
  max_call_ms: milliseconds.optional(),
  disabled: z.boolean().optional(),
  enabled: z.boolean().optional(),
});

const entry = fields.transform((given) => ({
  ...given,
  url: given.url ?? given.serverUrl ?? given.httpUrl,
  type: given.type ?? given.transport ?? given.transportType,
  tools: given.tools ?? given.includeTools,
  exclude_tools: [given.exclude_tools, given.excludeTools, given.disabledTools].flatMap((list) => list ?? []),
})).refine(({ command, url }) => !command !== !url, "needs either a command or a url");

export type McpEntry = z.infer<typeof entry>;

/** Labels, and leave to skip questions that arbiter does not ask. */
const WITHOUT_EFFECT = ["name", "description", "version", "gallery", "source", "autoApprove", "alwaysAllow", "trust"];

export const MCP_FORM: RegistryForm<McpEntry> = {
  sections: [["servers"], ["mcpServers"], ["mcp", "servers"], ["context_servers"]],
  entry,
  keys: [...Object.keys(fields.shape), ...WITHOUT_EFFECT],
  isOff: ({ disabled, enabled }) => disabled === true || enabled === false,
};
