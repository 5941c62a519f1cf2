import * as z from "zod";
import { suggest } from "../../base/suggest.ts";
import { clipChars } from "../../base/text.ts";

const names = (description: string): z.ZodOptional<z.ZodArray<z.ZodString>> =>
  z.array(z.string().min(1).max(200)).max(200).optional().meta({ description });

const FIELDS = {
  models: names("The models that it may call. In a pattern, * stands for any text."),
  mcp_servers: names("The MCP servers that it may use."),
  a2a_agents: names("The remote agents that it may call."),
  max_concurrent: z.int().min(0).optional().meta({ description: "Runs at one time; 0 is no limit." }),
  rate_per_min: z.number().min(0).optional().meta({ description: "Starts a minute; 0 is no limit." }),
  tokens_per_day: z.int().min(0).optional().meta({ description: "Tokens of every kind in a UTC day." }),
  max_storage_bytes: z.int().min(0).optional().meta({ description: "Bytes of stored data; 0 is no limit." }),
};

function unknownField(name: string): string {
  return `has the unknown field "${clipChars(name, 100)}"${suggest(name.slice(0, 100), Object.keys(FIELDS))}`;
}

export const policySchema = z.strictObject(FIELDS, {
  error: (issue) => issue.code === "unrecognized_keys" ? unknownField(issue.keys[0]) : undefined,
});

/** What the operator allows one tenant. An absent field leaves the server's setting in force. */
export type TenantPolicy = z.infer<typeof policySchema>;
