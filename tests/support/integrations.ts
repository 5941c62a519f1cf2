// Runs the writs of `Integrations` with no model, and starts the MCP servers that their tests talk to.
import type { Stream } from "../../src/agent/stream.ts";
import type { WritResult } from "../../src/agent/writ.ts";
import { UserError } from "../../src/base/errors.ts";
import { firstWord } from "../../src/base/text.ts";
import { Processes } from "../../src/integrations/shell/processes.ts";
import { Integrations } from "../../src/writs/integrations.ts";
import type { World } from "./world.ts";

export async function openIntegrations(world: World, env: Record<string, string> = {}) {
  const config = await world.config(env);
  const integrations = await Integrations.load(config, new Processes(config.secrets));
  const session = integrations.open();
  world.defer(session.close);
  const runtime = { redact: (text: string) => config.secrets.redact(text) };

  /** The result as the dispatcher would report it. */
  async function run(line: string, signal = new AbortController().signal): Promise<WritResult> {
    const [verb, args] = firstWord(line.slice(1));
    const writ = session.writs.find((writ) => writ.verb === verb)!;
    try {
      const returned = await writ.run({ verb, args }, { signal, runtime } as Stream);
      const result = typeof returned === "string" ? { body: returned } : returned;
      return { ok: !result.body.startsWith("ERR:"), ...result };
    } catch (error) {
      if (error instanceof UserError) return { ok: false, body: `ERR: ${error.message}` };
      throw error;
    }
  }
  return { config, integrations, session, run, say: async (line: string) => (await run(line)).body };
}

const here = (name: string) => `${import.meta.dirname}/${name}`;

/** A registry entry for `mcp_server.ts`. */
export function scriptedMcp(habit = "", fields: object = {}) {
  return { command: Deno.execPath(), args: ["run", "-A", "--no-config", here("mcp_server.ts"), habit], ...fields };
}

/** A registry entry for the protocol's reference server. It needs the package cache, which a world's home lacks. */
export function referenceMcp(transport: "stdio" | "streamableHttp") {
  const info = new Deno.Command(Deno.execPath(), { args: ["info", "--json"] }).outputSync();
  const env = {
    ...Object.fromEntries(Object.entries(Deno.env.toObject()).filter(([name]) => /^(HOME$|NPM_CONFIG_)/i.test(name))),
    DENO_DIR: JSON.parse(new TextDecoder().decode(info.stdout)).denoDir,
  };
  const args = ["run", "-Aq", "--config", here("../../deno.json"), here("mcp_reference.ts"), transport];
  return { command: Deno.execPath(), args, env };
}

/** False for a zombie too, which lingers where no init process reaps orphans. */
export function isRunning(pid: number) {
  const { stdout } = new Deno.Command("ps", { args: ["-o", "stat=", "-p", String(pid)] }).outputSync();
  return /^\s*[^Z\s]/.test(new TextDecoder().decode(stdout));
}
