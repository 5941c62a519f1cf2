import type { CallToolResult } from "@modelcontextprotocol/client";
import { abortable } from "../../base/async.ts";
import { UserError } from "../../base/errors.ts";
import { suggest } from "../../base/suggest.ts";
import type { Processes } from "../shell/processes.ts";
import type { Connection, Listing } from "./connection.ts";
import type { McpServerSpec } from "./spec.ts";

/** The servers of one process or one run. Each starts on first use, and again on the use after it has died. */
export class McpServers {
  #connections = new Map<string, Connection>();
  #isClosed = false;

  constructor(private specs: readonly McpServerSpec[], private processes: Processes) {}

  get names(): string[] {
    return this.specs.map(({ name }) => name);
  }

  spec(name: string): McpServerSpec {
    const spec = this.specs.find((spec) => spec.name === name);
    if (spec) return spec;
    throw new UserError(`no MCP server "${name}"${suggest(name, this.names)}; there is ${this.names.join(", ")}`);
  }

  list(server: string, signal: AbortSignal): Promise<Listing> {
    return this.#use(server, signal, (connection) => connection.list(signal));
  }

  call(server: string, tool: string, args: Record<string, unknown>, signal: AbortSignal): Promise<CallToolResult> {
    return this.#use(server, signal, (connection) => connection.call(tool, args, signal));
  }

  /** Its next use starts it afresh. */
  async stop(server: string): Promise<void> {
    await this.#connections.get(server)?.close();
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([...this.#connections.values()].map((connection) => connection.close()));
  }

  async #use<T>(name: string, signal: AbortSignal, work: (connection: Connection) => Promise<T>): Promise<T> {
    const spec = this.spec(name);
    const { Connection, SessionExpired } = await import("./connection.ts");
    const attempt = async (): Promise<T> => {
      signal.throwIfAborted();
      if (spec.fault || this.#isClosed) throw new UserError(spec.fault ?? "it has been stopped");
      let connection = this.#connections.get(name);
      if (!connection?.isAlive) this.#connections.set(name, connection = new Connection(spec, this.processes));
      // Others may be waiting for the same start, so a cancel ends only this wait.
      await abortable(connection.ready, signal);
      return work(connection);
    };
    try {
      return await attempt().catch((error) => error instanceof SessionExpired ? attempt() : Promise.reject(error));
    } catch (error) {
      throw error instanceof UserError ? new UserError(`MCP server ${name}: ${error.message}`) : error;
    }
  }
}
