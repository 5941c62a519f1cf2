import type { Writ, WritResult } from "../../agent/writ.ts";
import { KB } from "../../base/text.ts";
import type { CommandResult, Shell } from "../../integrations/shell/shell.ts";

export function describeCommand({ output, exitCode, timedOutAfter }: CommandResult): WritResult & { ok: boolean } {
  const ending = timedOutAfter ? `[timed out after ${timedOutAfter}s]` : exitCode ? `[exit ${exitCode}]` : "";
  const body = [output.replace(/\n$/, ""), ending].filter(Boolean).join("\n");
  return { ok: !ending, body: body || "OK: no output" };
}

export function execWrit(shell: Shell): Writ {
  return {
    verb: "exec",
    usage: "/exec <command> - run one line of sh",
    example: "/exec git status --short",
    help: `/exec <command>
Runs the rest of the line with sh in the working folder, and returns its output and errors together, then [exit N] \
if it failed. It gets no input and has a time limit. Each call is a new shell, so join steps with &&. For a longer \
script, /write it first. Output over 32 KB loses its middle.`,
    maxBytes: 32 * KB,
    preview: ({ args: command }) => ({ verb: "exec", command }),
    async run({ args: command }, stream) {
      if (!command) return "ERR: usage: /exec <command>";
      return describeCommand(await shell.run(command, stream.signal));
    },
  };
}
