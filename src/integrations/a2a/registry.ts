import * as z from "zod";
import type { Config } from "../../config/config.ts";
import { isHttpUrl } from "../../config/env.ts";
import type { JsonFile } from "../../config/json.ts";
import { looksLikeKey } from "../../config/secrets.ts";
import { milliseconds, NOT_AN_ADDRESS, readRegistry, type Registry } from "../registry_entries.ts";

const authSchema = z.object({
  type: z.enum(["bearer", "none"]).default("bearer"),
  token: z.string().trim().optional(),
  token_env: z.string().trim().optional(),
}).refine(({ type, token, token_env }) => type === "none" || token || token_env, "needs a token or a token_env");

const agentSchema = z.object({
  url: z.string().trim().refine(isHttpUrl, NOT_AN_ADDRESS),
  auth: authSchema.optional(),
  timeout_ms: milliseconds.default(600_000),
});

export interface RemoteAgentSpec {
  name: string;
  url: string;
  token?: string;
  timeoutMs: number;
  /** Why it cannot be called. The other agents still can. */
  fault?: string;
}

/** The agents of `a2a_agents.json`. */
export function readA2aRegistry(file: JsonFile, { secrets }: Config): Registry<RemoteAgentSpec> {
  const form = { sections: [["agents"]], entry: agentSchema, keys: [...Object.keys(agentSchema.shape), "description"] };
  return readRegistry(file, form, (name, { url, auth, timeout_ms }): RemoteAgentSpec => {
    const spec = { name, url, timeoutMs: timeout_ms };
    if (auth?.type !== "bearer") return spec;
    const inline = secrets.add(auth.token);
    const token = (auth.token_env && secrets.fromEnv(auth.token_env)) || inline;
    if (!token) return { ...spec, fault: `set ${auth.token_env}, which a2a_agents.json refers to` };
    return looksLikeKey(token) ? { ...spec, token } : { ...spec, fault: "its token holds a character that none has" };
  });
}
