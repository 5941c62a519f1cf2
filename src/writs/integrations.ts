import type { AnyWrit } from "../agent/writ.ts";
import { UserError } from "../base/errors.ts";
import type { Config } from "../config/config.ts";
import type { Processes } from "../integrations/shell/processes.ts";
import { loadMcpServers, loadRemoteAgents } from "../integrations/registries.ts";
import { searchSettings } from "../integrations/web/search_settings.ts";
import { fetchWrit } from "./web/fetch.ts";

/** Writs whose connections last until `close`: for the process locally, and for one run on the server. */
export interface IntegrationSession {
  writs: AnyWrit[];
  close(): Promise<void>;
}

/** The ways out to other services that every mode shares. One that is not set up is not even loaded. */
export class Integrations {
  /** Faults in the optional registries, which then count as empty. */
  readonly warnings: string[] = [];
  /** The exceptions to the address guard. */
  readonly allowed: readonly string[];
  /** The writs that hold no connection, and so serve every session. */
  readonly #shared: AnyWrit[];
  #openMcp?: () => IntegrationSession;

  private constructor(config: Config) {
    this.allowed = config.env.list("ARBITER_FETCH_ALLOW");
    this.#shared = [fetchWrit(this.allowed)];
  }

  static async load(config: Config, processes: Processes): Promise<Integrations> {
    const integrations = new Integrations(config);
    await integrations.#optional("search", () => integrations.#addSearch(config));
    await integrations.#optional("a2a", () => integrations.#addRemoteAgents(config));
    await integrations.#optional("mcp", () => integrations.#addMcp(config, processes));
    return integrations;
  }

  /** Starts nothing: an MCP server waits for its first use. */
  open(): IntegrationSession {
    const mcp = this.#openMcp?.();
    return { writs: [...this.#shared, ...mcp?.writs ?? []], close: () => mcp?.close() ?? Promise.resolve() };
  }

  async #optional(verb: string, add: () => Promise<void>): Promise<void> {
    try {
      await add();
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      this.warnings.push(`${error.message}; /${verb} is off`);
    }
  }

  async #addSearch({ env }: Config): Promise<void> {
    const settings = searchSettings(env);
    if (settings) this.#shared.push((await import("./web/search.ts")).searchWrit(settings));
  }

  async #addRemoteAgents(config: Config): Promise<void> {
    const specs = await loadRemoteAgents(config);
    if (specs.length) this.#shared.push((await import("./agents/a2a.ts")).a2aWrit(specs));
  }

  async #addMcp(config: Config, processes: Processes): Promise<void> {
    const specs = await loadMcpServers(config);
    if (!specs.length) return;
    const { openMcp } = await import("./mcp/mcp.ts");
    this.#openMcp = () => openMcp(specs, processes, this.allowed);
  }
}
