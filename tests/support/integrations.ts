// Runs the writs of `Integrations` with no model, and starts the MCP servers that their tests talk to.
import type { Stream } from "../../src/agent/stream.ts";
import type { WritResult } from "../../src/agent/writ.ts";
import { UserError } from "../../src/base/errors.ts";
import { firstWord } from "../../src/base/text.ts";
import { Processes } from "../../src/integrations/shell/processes.ts";
import { type IntegrationLimits, Integrations } from "../../src/writs/integrations.ts";
import type { World } from "./world.ts";

/** As the machine's owner, unless a tenant's limits are given. */
export async function openIntegrations(world: World, env: Record<string, string> = {}, tenant?: IntegrationLimits) {
  const config = await world.config(env);
  const integrations = await Integrations.load(config, new Processes(config.secrets));
  const session = tenant ? integrations.open(tenant) : integrations.openForOwner();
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

/** A registry entry that runs a module of the project's packages. It needs their cache, which a world's home lacks. */
function packaged(module: string, ...args: string[]) {
  const info = new Deno.Command(Deno.execPath(), { args: ["info", "--json"] }).outputSync();
  const env = {
    ...Object.fromEntries(Object.entries(Deno.env.toObject()).filter(([name]) => /^(HOME$|NPM_CONFIG_)/i.test(name))),
    DENO_DIR: JSON.parse(new TextDecoder().decode(info.stdout)).denoDir,
  };
  return { command: Deno.execPath(), args: ["run", "-Aq", "--config", here("../../deno.json"), module, ...args], env };
}

const { imports } = JSON.parse(Deno.readTextFileSync(here("../../deno.json")));

export const referenceMcp = (transport: "stdio" | "streamableHttp" | "sse") =>
  packaged(here("mcp_reference.ts"), transport);

export const filesystemMcp = (folder: string) => packaged(imports["@modelcontextprotocol/server-filesystem"], folder);

export const CHROMIUM = "/usr/bin/chromium";

/** Playwright's server, with a browser that can reach nothing but this machine's loopback address. */
export function playwrightMcp(world: World, executablePath = CHROMIUM) {
  const args = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];
  const browser = { browserName: "chromium", launchOptions: { executablePath, chromiumSandbox: false, args } };
  const config = world.put("playwright.json", { browser });
  return packaged(imports["@playwright/mcp"], "--headless", "--isolated", "--config", config);
}

/** False for a zombie too, which lingers where no init process reaps orphans. */
export function isRunning(pid: number) {
  const { stdout } = new Deno.Command("ps", { args: ["-o", "stat=", "-p", String(pid)] }).outputSync();
  return /^\s*[^Z\s]/.test(new TextDecoder().decode(stdout));
}
