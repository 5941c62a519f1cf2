import type { Secrets } from "../../config/secrets.ts";

/** Signals a whole process group. Returns false if none of it is left. */
export function signalGroup(pid: number, signal: Deno.Signal | 0): boolean {
  try {
    Deno.kill(-pid, signal);
    return true;
  } catch {
    return false;
  }
}

/** Starts children that see no secret and have no terminal, and stops whatever is left of them at exit. */
export class Processes {
  #groups = new Set<number>();

  constructor(private secrets: Secrets) {}

  /** The child leads a session and a process group of its own. `options.env` is laid over the safe environment. */
  spawn(command: string, options: Deno.CommandOptions): Deno.ChildProcess {
    const env = { ...this.secrets.childEnv(), ...options.env };
    const child = new Deno.Command(command, { ...options, env, clearEnv: true, detached: true }).spawn();
    this.#groups.add(child.pid);
    // An empty group's number may be reused, so it is forgotten as soon as possible.
    child.status.then(() => {
      for (const pid of this.#groups) if (!signalGroup(pid, 0)) this.#groups.delete(pid);
    });
    return child;
  }

  /** Synchronous, so that it can be the last thing that a dying process does. */
  killAll(): void {
    for (const pid of this.#groups) signalGroup(pid, "SIGKILL");
    this.#groups.clear();
  }
}
