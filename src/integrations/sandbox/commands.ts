import { abortable, MAX_TIMER_MS, within } from "../../base/async.ts";
import { UserError } from "../../base/errors.ts";
import { randomHex } from "../../base/text.ts";
import { CommandOutput } from "../shell/output.ts";
import { checkCommand, RUN, UNATTENDED } from "../shell/script.ts";
import { type CommandResult, MAX_OUTPUT_BYTES } from "../shell/shell.ts";
import type { Container, Containers } from "./containers.ts";
import { complaint, ENGINE_TIMEOUT_MS } from "./docker.ts";
import type { Engine } from "./engine.ts";
import { STARTED, SUPERVISOR, WATCHDOG } from "./scripts.ts";

export type CommandEvent = "exec" | "exec_timeout";

/** Each command costs the host a Docker CLI process, which no cap of the container covers. */
const MAX_PARALLEL_COMMANDS = 32;
/** How long the watchdog has to end a command before the whole container goes instead. */
const KILL_GRACE_MS = 10_000;

/** Runs tenants' commands in their containers. */
export class Commands {
  constructor(private engine: Engine, private containers: Containers, private count: (event: CommandEvent) => void) {}

  async run(tenantId: number, command: string, signal: AbortSignal): Promise<CommandResult> {
    checkCommand(command);
    for (let isRetry = false;; isRetry = true) {
      signal.throwIfAborted();
      const container = await this.containers.acquire(tenantId);
      try {
        if (container.users > MAX_PARALLEL_COMMANDS) {
          throw new UserError(`${MAX_PARALLEL_COMMANDS} commands are already running; try again when one has ended`);
        }
        signal.throwIfAborted();
        const result = await this.#attempt(container, command, signal);
        signal.throwIfAborted();
        if (typeof result !== "string") return result;
        if (isRetry) throw new Error(result);
        await this.#recover(container, result);
      } finally {
        this.containers.release(container);
      }
    }
  }

  /** A container that starts no command is dead or full of processes. A full one is spared while it has other users. */
  async #recover(container: Container, reason: string): Promise<void> {
    const found = container.users > 1 ? await this.engine.find(container.tenantId) : [];
    if (found.some(({ id, isRunning }) => id === container.id && isRunning)) {
      throw new UserError("the sandbox has no room for another process; try again when its other commands have ended");
    }
    await this.containers.discard(container, reason);
  }

  /** The result, or the engine's reason why the command never started. */
  async #attempt(container: Container, command: string, signal: AbortSignal): Promise<CommandResult | string> {
    const { docker, settings: { execSeconds } } = this.engine;
    const output = new CommandOutput(MAX_OUTPUT_BYTES);
    const start = Promise.withResolvers<void>();
    let hasStarted = false;
    // The scripts travel as variables so that `ps` in the container stays readable.
    const variables = Object.entries({ ...UNATTENDED, SUPERVISOR, WATCHDOG, RUN });
    const options = ["--interactive", ...variables.map(([name, value]) => `--env=${name}=${value}`)];
    const supervised = ["sh", "-c", 'eval "$SUPERVISOR"', "supervisor", randomHex(8), command];
    const call = docker.start(["exec", ...options, container.id, ...supervised], (chunk) => output.push(chunk), () => {
      hasStarted ||= call.errors.includes(STARTED);
      if (hasStarted) start.resolve();
    });
    await within(ENGINE_TIMEOUT_MS, Promise.race([start.promise, call.ended]));
    if (!hasStarted) {
      call.kill();
      return complaint(`${call.errors} ${output}`) || "Docker did not start the command";
    }
    this.count("exec");

    const ended = abortable(call.ended, signal).catch(() => undefined);
    const exitCode = await within(execSeconds * 1000 || MAX_TIMER_MS, ended);
    if (exitCode !== undefined) return { output: output.toString(), exitCode };

    if (!signal.aborted) this.count("exec_timeout");
    call.endInput();
    if (await within(KILL_GRACE_MS, call.ended) === undefined) {
      call.kill();
      await this.containers.discard(container, "a command could not be stopped");
    }
    return { output: output.toString(), exitCode: await call.ended, timedOutAfter: execSeconds };
  }
}
