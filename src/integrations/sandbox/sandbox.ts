import { messageOf, UserError } from "../../base/errors.ts";
import type { Log } from "../../base/log.ts";
import type { Config } from "../../config/config.ts";
import type { Processes } from "../shell/processes.ts";
import type { Workspace } from "./workspace.ts";
import { type CommandEvent, Commands } from "./commands.ts";
import { type ContainerEvent, Containers } from "./containers.ts";
import { Engine } from "./engine.ts";
import { Files } from "./files.ts";
import { readSettings } from "./settings.ts";

export type SandboxEvent = CommandEvent | ContainerEvent;

/** A Docker container and a workspace for each tenant. The code that runs inside is a stranger's. */
export class Sandbox {
  private constructor(
    private containers: Containers,
    private commands: Commands,
    private files: Files,
    private log: Log,
  ) {}

  /** `undefined` when no image is set, or when it is unusable (the reason is logged). */
  static async open(
    config: Config,
    processes: Processes,
    log: Log,
    count: (event: SandboxEvent) => void,
  ): Promise<Sandbox | undefined> {
    try {
      const settings = readSettings(config.env);
      if (!settings) return undefined;
      const engine = await Engine.connect(config, settings, processes);
      const containers = new Containers(engine, log, count);
      await containers.adoptLeftovers();
      log.info("sandbox_enabled", { image: settings.image, network: settings.network });
      for (const reason of engine.warnings) log.warn("sandbox_weakened", { reason });
      return new Sandbox(containers, new Commands(engine, containers, count), new Files(engine, containers), log);
    } catch (error) {
      log.warn("sandbox_disabled", { reason: messageOf(error) });
      return undefined;
    }
  }

  /** Nearly free: it starts nothing. */
  workspace(tenantId: number): Workspace {
    const { commands, files } = this;
    // The engine's faults name the host's paths and sockets, so they are for the operator alone.
    const guard = <T>(signal: AbortSignal, work: Promise<T>): Promise<T> =>
      work.catch((error) => {
        signal.throwIfAborted();
        if (error instanceof UserError) throw error;
        this.log.error("sandbox_failed", { tenant: tenantId, reason: messageOf(error) });
        throw new UserError("the sandbox is unavailable; the server's log has the reason");
      });
    return {
      shell: { run: (command, signal) => guard(signal, commands.run(tenantId, command, signal)) },
      read: (path, maxBytes, signal) => guard(signal, files.read(tenantId, path, maxBytes, signal)),
      readSome: (paths, maxBytes, signal) => guard(signal, files.readSome(tenantId, paths, maxBytes, signal)),
      write: (path, content, signal) => guard(signal, files.write(tenantId, path, content, signal)),
      list: (listing, signal) => guard(signal, files.list(tenantId, listing, signal)),
    };
  }

  /** The number of tenants' containers. */
  get running(): number {
    return this.containers.size;
  }

  /** Stops all that a tenant has running. Its workspace stays. */
  removeContainer(tenantId: number): Promise<void> {
    return this.containers.removeOf(tenantId);
  }

  /** Removes the containers. The workspaces stay. */
  close(): Promise<void> {
    return this.containers.close();
  }
}
