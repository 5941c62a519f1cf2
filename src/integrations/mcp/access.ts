// Which of a server's tools, and which of their arguments, an agent may use.
import type { Tool } from "@modelcontextprotocol/client";
import { UserError } from "../../base/errors.ts";
import { addsFileAccess, onlyUsesPage } from "./playwright.ts";
import type { McpServerSpec } from "./spec.ts";

/** The user whose machine this is, or a tenant of the API server. */
export type McpUser = "owner" | "tenant";

/** The protocol's limit. It also bounds the time that a pattern can take. */
const MAX_NAME_CHARS = 128;

function matches(patterns: readonly string[], tool: string): boolean {
  return patterns.some((pattern) =>
    new RegExp(`^${pattern.split("*").map(RegExp.escape).join(".*")}$`, "is").test(tool)
  );
}

/** The names in a server's filters that fit none of its tools, and so may be mistyped. */
export function idleFilters({ tools = [], excludedTools }: McpServerSpec, all: readonly Tool[]): string[] {
  return [...tools, ...excludedTools].filter((pattern) => !all.some(({ name }) => matches([pattern], name)));
}

const isGuarded = (spec: McpServerSpec, user: McpUser): boolean => spec.isBrowser && user === "tenant";

export function isOffered(spec: McpServerSpec, tool: string, user: McpUser): boolean {
  const { tools, excludedTools } = spec;
  if (tool.length > MAX_NAME_CHARS || matches(excludedTools, tool) || (tools && !matches(tools, tool))) return false;
  // A pattern is not enough: the operator must have meant this very tool.
  return !isGuarded(spec, user) || onlyUsesPage(tool) || (tools?.includes(tool) ?? false);
}

/** The tools that are offered, without the arguments that would be refused. */
export function offeredTools(spec: McpServerSpec, tools: Tool[], user: McpUser): Tool[] {
  const offered = tools.filter(({ name }) => isOffered(spec, name, user));
  if (!isGuarded(spec, user)) return offered;
  return offered.map((tool) => {
    const kept = Object.entries(tool.inputSchema.properties ?? {}).filter(([key]) => !addsFileAccess(tool.name, key));
    return { ...tool, inputSchema: { ...tool.inputSchema, properties: Object.fromEntries(kept) } };
  });
}

export function checkCall(spec: McpServerSpec, tool: string, args: Record<string, unknown>, user: McpUser): void {
  if (!isOffered(spec, tool, user)) {
    throw new UserError(`${spec.name} offers no tool "${tool}"; /mcp tools ${spec.name} lists those that it does`);
  }
  const refused = isGuarded(spec, user) && Object.keys(args).find((key) => addsFileAccess(tool, key));
  if (refused) throw new UserError(`the browser may not use the server's files; call ${tool} without ${refused}`);
}
