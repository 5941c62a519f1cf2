import type { AnyWrit } from "../agent/writ.ts";
import { UserError } from "../base/errors.ts";
import type { Config } from "../config/config.ts";
import type { Processes } from "../integrations/shell/processes.ts";
import { loadMcpServers, loadRemoteAgents } from "../integrations/registries.ts";
import type { McpUser } from "../integrations/mcp/access.ts";
import type { Registry } from "../integrations/registry_entries.ts";
import { searchSettings } from "../integrations/web/search_settings.ts";
import { fetchWrit } from "./web/fetch.ts";

/** Writs whose connections last until `close`: for the process locally, and for one run on the server. */
export interface IntegrationSession {
  writs: AnyWrit[];
  close(): Promise<void>;
}

/** The MCP servers and remote agents that exist for a tenant, by name. An absent list means all of them. */
export interface IntegrationLimits {
  mcpServers?: readonly string[];
  a2aAgents?: readonly string[];
}

/** The ways out to other services that every mode shares. One that is not set up is not even loaded. */
export class Integrations {
  /** Faults in the optional registries. A faulty entry is left out, and a faulty file counts as empty. */
  readonly warnings: string[] = [];
  /** The exceptions to the address guard. */
  readonly allowed: readonly string[];
  /** The writs that are the same in every session. */
  readonly #shared: AnyWrit[];
  #a2aWrits?: (names?: readonly string[]) => AnyWrit[];
  #openMcp?: (user: McpUser, names?: readonly string[]) => IntegrationSession;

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

  /** For a tenant, whose browser runs no code and touches no file. An MCP server waits for its first use. */
  open(limits: IntegrationLimits = {}): IntegrationSession {
    return this.#open("tenant", limits);
  }

  /** For the user whose machine this is. */
  openForOwner(): IntegrationSession {
    return this.#open("owner", {});
  }

  #open(user: McpUser, { mcpServers, a2aAgents }: IntegrationLimits): IntegrationSession {
    const mcp = this.#openMcp?.(user, mcpServers);
    return {
      writs: [...this.#shared, ...this.#a2aWrits?.(a2aAgents) ?? [], ...mcp?.writs ?? []],
      close: () => mcp?.close() ?? Promise.resolve(),
    };
  }

  async #optional(verb: string, add: () => Promise<void>): Promise<void> {
    try {
      await add();
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      this.warnings.push(`${error.message}; /${verb} is off`);
    }
  }

  #specsOf<Spec>({ specs, faults, warnings }: Registry<Spec>): Spec[] {
    this.warnings.push(...faults, ...warnings);
    return specs;
  }

  async #addSearch({ env }: Config): Promise<void> {
    const settings = searchSettings(env);
    if (settings) this.#shared.push((await import("./web/search.ts")).searchWrit(settings));
  }

  async #addRemoteAgents(config: Config): Promise<void> {
    const specs = this.#specsOf(await loadRemoteAgents(config));
    if (!specs.length) return;
    const { a2aWrit } = await import("./agents/a2a.ts");
    const all = new (await import("../integrations/a2a/agents.ts")).RemoteAgents(specs);
    this.#a2aWrits = (names) => {
      const agents = names ? all.only(names) : all;
      return agents.names.length ? [a2aWrit(agents)] : [];
    };
  }

  async #addMcp(config: Config, processes: Processes): Promise<void> {
    const specs = this.#specsOf(await loadMcpServers(config));
    if (!specs.length) return;
    const { openMcp } = await import("./mcp/mcp.ts");
    this.#openMcp = (user, names) =>
      openMcp(specs.filter(({ name }) => names?.includes(name) ?? true), processes, user, this.allowed);
  }
}
