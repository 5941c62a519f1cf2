import type { Writ, WritResult } from "../../agent/writ.ts";
import { KB } from "../../base/text.ts";
import type { CommandResult, Shell } from "../../integrations/shell/shell.ts";
import type { Workspace } from "../../integrations/sandbox/workspace.ts";
import { LiveOutput } from "./live_output.ts";

export function describeCommand({ output, exitCode, timedOutAfter }: CommandResult): WritResult & { ok: boolean } {
  const ending = timedOutAfter ? `[timed out after ${timedOutAfter}s]` : exitCode ? `[exit ${exitCode}]` : "";
  const body = [output.replace(/\n$/, ""), ending].filter(Boolean).join("\n");
  return { ok: !ending, body: body || "OK: no output" };
}

export interface ExecOptions {
  /** Emits `tool_output` events while a command runs. */
  emitsOutput?: boolean;
}

/** `/exec` on this machine, in the folder `root`. An agent with `commands` is let in, and the policy limits it. */
export function localExecWrit(shell: Shell, _root: string, options: ExecOptions = {}): Writ {
  return { ...execWrit(shell, options), alsoGrantedTo: (agent) => !!agent.commands?.length };
}

export const sandboxExecWrit = (workspace: Workspace): Writ => execWrit(workspace.shell);

export function execWrit(shell: Shell, { emitsOutput }: ExecOptions = {}): Writ {
  return {
    verb: "exec",
    usage: "/exec <command> - run one line of sh",
    example: "/exec git status --short",
    help: `/exec <command>
Runs the rest of the line with sh in the working folder, and returns its output and errors together, then [exit N] \
if it failed. It gets no input and has a time limit. Each call is a new shell, so join steps with &&. For a longer \
script, /write it first. Output over 32 KB loses its middle.`,
    maxBytes: 32 * KB,
    showsEnd: true,
    preview: ({ args: command }) => ({ verb: "exec", command }),
    async run({ args: command }, stream) {
      if (!command) return "ERR: usage: /exec <command>";
      const live = emitsOutput ? new LiveOutput(stream) : undefined;
      return describeCommand(await shell.run(command, stream.signal, live?.add).finally(() => live?.flush()));
    },
  };
}
