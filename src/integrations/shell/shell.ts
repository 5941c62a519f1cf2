import { MAX_TIMER_MS, onAbort, within } from "../../base/async.ts";
import { osReason, UserError } from "../../base/errors.ts";
import { HeadTail } from "../../base/head_tail.ts";
import { KB } from "../../base/text.ts";
import { type Processes, signalGroup } from "./processes.ts";

/** Leaves room, within a result's 32 KB, for the lines that follow the output. */
export const MAX_OUTPUT_BYTES = 31 * KB;
/** How long to keep reading after the shell has ended, when a background child still holds the pipe. */
const DRAIN_MS = 200;

export interface CommandResult {
  /** Standard output and error, merged. Long output keeps its head and tail. */
  output: string;
  exitCode: number;
  /** The time limit in seconds, if the command was killed for passing it. */
  timedOutAfter?: number;
}

/** Somewhere that commands run: the host, or a tenant's sandbox. An abort kills the command and throws. */
export interface Shell {
  run(command: string, signal: AbortSignal): Promise<CommandResult>;
}

/** `sh -c` in a folder of this machine. A `timeoutSeconds` of 0 means no limit. */
export function hostShell(processes: Processes, cwd: string, timeoutSeconds: number): Shell {
  const start = (command: string): Deno.ChildProcess => {
    try {
      const args = ["-c", 'exec /bin/sh -c -- "$1" sh 2>&1', "sh", command];
      return processes.spawn("/bin/sh", { args, cwd, stdin: "null", stdout: "piped", stderr: "null" });
    } catch (error) {
      throw new UserError(`cannot start the command: ${osReason(error)}`);
    }
  };
  return {
    async run(command, signal) {
      signal.throwIfAborted();
      const child = start(command);
      const output = new HeadTail(MAX_OUTPUT_BYTES);
      // Reading goes on after the result, so that a background child never blocks on a full pipe.
      const drained = child.stdout.pipeTo(new WritableStream({ write: (chunk) => output.push(chunk) })).catch(() => {});
      const kill = (): void => void signalGroup(child.pid, "SIGKILL");
      const stopListening = onAbort(signal, kill);
      const inTime = await within(timeoutSeconds * 1000 || MAX_TIMER_MS, child.status);
      if (!inTime) kill();
      const { code } = await child.status;
      await within(DRAIN_MS, drained);
      stopListening();
      signal.throwIfAborted();
      return { output: output.toString(), exitCode: code, ...(!inTime && { timedOutAfter: timeoutSeconds }) };
    },
  };
}
