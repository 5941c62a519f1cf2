import { MAX_TIMER_MS, onAbort, sleep, within } from "../../base/async.ts";
import { osReason, UserError } from "../../base/errors.ts";
import { MB } from "../../base/text.ts";
import { CommandOutput } from "./output.ts";
import { type Processes, signalGroup } from "./processes.ts";
import { checkCommand, RUN, UNATTENDED } from "./script.ts";

/** About as much of a command's output as is kept. */
export const MAX_OUTPUT_BYTES = 4 * MB;
/** How long to keep reading after the shell has ended, when a background child still holds the pipe. */
const DRAIN_MS = 200;
const READ_SLICE_MS = 4;

export interface CommandResult {
  /** Standard output and error, merged and cleaned. Past `MAX_OUTPUT_BYTES` it keeps its head and tail. */
  output: string;
  exitCode: number;
  /** The time limit in seconds, if the command was killed for passing it. */
  timedOutAfter?: number;
}

/** Somewhere that commands run: the host, or a tenant's sandbox. An abort kills the command and throws. */
export interface Shell {
  run(command: string, signal: AbortSignal, onLines?: (lines: string) => void): Promise<CommandResult>;
}

export interface ShellOptions {
  /** The shell's name or path. By default it is bash where there is one, else sh. */
  program?: string;
  /** Given the program and arguments that would run a command, returns those to run in their place. */
  wrap?(argv: string[]): string[];
}

/** A shell in a folder of this machine. A `timeoutSeconds` of 0 means no limit. */
export function hostShell(
  processes: Processes,
  cwd: string,
  timeoutSeconds: number,
  options: ShellOptions = {},
): Shell {
  const { program = "", wrap = (argv) => argv } = options;
  const start = (command: string): Deno.ChildProcess => {
    checkCommand(command);
    const args = ["-c", 'exec "$@" 2>&1', "sh", ...wrap(["/bin/sh", "-c", RUN, "sh", command, program])];
    try {
      return processes.spawn("/bin/sh", { args, cwd, env: UNATTENDED, stdin: "null", stdout: "piped", stderr: "null" });
    } catch (error) {
      throw new UserError(`cannot start the command: ${osReason(error)}`);
    }
  };
  return {
    async run(command, signal, onLines) {
      signal.throwIfAborted();
      const child = start(command);
      const output = new CommandOutput(MAX_OUTPUT_BYTES, onLines);
      let hasEnded = false;
      let restAt = performance.now() + READ_SLICE_MS;
      // Reading goes on after the result, so that a background child never blocks on a full pipe.
      const write = (chunk: Uint8Array): Promise<void> | undefined => {
        if (!hasEnded) output.push(chunk);
        // A pipe that is never empty would keep the event loop from everything else, such as keys.
        if (performance.now() < restAt) return undefined;
        return sleep(0).then(() => void (restAt = performance.now() + READ_SLICE_MS));
      };
      const drained = child.stdout.pipeTo(new WritableStream({ write })).catch(() => {});
      const kill = (): void => void signalGroup(child.pid, "SIGKILL");
      const stopListening = onAbort(signal, kill);
      const inTime = await within(timeoutSeconds * 1000 || MAX_TIMER_MS, child.status);
      if (!inTime) kill();
      const { code } = await child.status;
      await within(DRAIN_MS, drained);
      hasEnded = true;
      stopListening();
      signal.throwIfAborted();
      return { output: output.toString(), exitCode: code, ...(!inTime && { timedOutAfter: timeoutSeconds }) };
    },
  };
}
