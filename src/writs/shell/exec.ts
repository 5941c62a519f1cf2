import type { Writ, WritResult, WritText } from "../../agent/writ.ts";
import { UserError } from "../../base/errors.ts";
import { KB } from "../../base/text.ts";
import type { Workspace } from "../../integrations/sandbox/workspace.ts";
import { UNPARSED } from "../../integrations/shell/script.ts";
import type { CommandResult, Shell } from "../../integrations/shell/shell.ts";
import { unfenced } from "../../agent/reply/fences.ts";
import type { Files } from "../files/files.ts";
import { folderFiles } from "../files/homes/folder.ts";
import { sandboxFiles } from "../files/homes/sandbox.ts";
import { followSeen } from "../files/seen.ts";
import { COMMANDS } from "../traits.ts";
import { LiveOutput } from "./live_output.ts";
import { ShellScanner } from "./scanner.ts";

interface ExecInput {
  command: string;
}

export interface ExecOptions {
  /** Emits `tool_output` events while a command runs. */
  emitsOutput?: boolean;
}

const BLOCK_FORM = '/exec\nfor f in *.txt; do\n  wc -l "$f"\ndone\n/endexec';

const notRun = (reason: string): string =>
  `nothing was run: ${reason}\nSend the whole command again. One of several lines goes in a block:\n${BLOCK_FORM}`;

export function describeCommand({ output, exitCode, timedOutAfter }: CommandResult): WritResult & { ok: boolean } {
  if (exitCode === 2 && output.startsWith(UNPARSED)) {
    return { ok: false, body: `ERR: ${notRun(output.slice(UNPARSED.length).trimEnd())}` };
  }
  const ending = timedOutAfter ? `[timed out after ${timedOutAfter}s]` : exitCode ? `[exit ${exitCode}]` : "";
  const remark = output.includes("\ufffd") &&
    "NOTE: \ufffd stands for bytes that are not UTF-8; /read decodes such files";
  const body = [output.replace(/\n$/, ""), remark, ending].filter(Boolean).join("\n");
  return { ok: !ending, body: body || "OK: no output" };
}

/** A shell would run these as far as they go, with a warning at most. */
function checkFinished(command: string): void {
  if (!command.trim()) throw new UserError(notRun("there is no command."));
  const scanner = new ShellScanner();
  for (const line of command.trimEnd().split("\n")) scanner.read(line);
  const { awaited, isContinued } = scanner;
  if (awaited !== undefined) throw new UserError(notRun(`the here-document needs a line that is only ${awaited}.`));
  if (isContinued && command.replace(/\n+$/, "").endsWith("\\")) throw new UserError(notRun("it ends in a backslash."));
}

function fromText({ args, body, unterminated }: WritText): ExecInput {
  const rest = body?.replaceAll("\r\n", "\n") ?? "";
  const command = (args ? `${args}\n${rest}` : unfenced(rest)).replace(/\n$/, "");
  checkFinished(command);
  if (unterminated) throw new UserError(notRun(`the reply ended before ${unterminated}.`));
  return { command };
}

/** `files` are those that the shell works on. */
function execWrit(shell: Shell, files: Files, { emitsOutput }: ExecOptions = {}): Writ<ExecInput> {
  return {
    verb: "exec",
    ...COMMANDS,
    usage: "/exec <command> - run it in a new shell (cd does not last). Several lines:\n/exec\ncd app\nmake\n/endexec",
    example: "/exec git status --short",
    help: `/exec <command>
Runs the command with bash, or sh where there is none, and returns its output and errors together, then [exit N] if \
it failed. Each starts in the working folder in a new shell, so a cd or a variable does not last. It gets no input and \
has a time limit. A here-document or a trailing backslash continues it on the next lines; any other script is a block:
${BLOCK_FORM}
Output over 32 KB shows its start and its end, and says how to get the rest.`,
    input: {
      description: "Run a shell command or script in the working folder, with no input. A cd does not last.",
      schema: { type: "object", properties: { command: { type: "string" } }, required: ["command"] },
      fromText,
      toText: ({ command }) => command.trim().includes("\n") ? { args: "", body: command } : { args: command.trim() },
    },
    maxBytes: 32 * KB,
    showsEnd: true,
    preview({ command }) {
      checkFinished(command);
      return { verb: "exec", command };
    },
    async run({ command }, stream) {
      checkFinished(command);
      // These notes only spare the agent a second read, so a failure to make them must not hide the command's result.
      const ownChanges = await followSeen(files, stream).catch(() => undefined);
      const live = emitsOutput ? new LiveOutput(stream) : undefined;
      const result = await shell.run(command, stream.signal, live?.add).finally(() => live?.flush());
      const notes = await ownChanges?.().catch(() => undefined);
      return { ...describeCommand(result), ...(notes && Object.keys(notes).length > 0 && { notes }) };
    },
  };
}

/** `/exec` on this machine, in the folder `root`. An agent with `commands` is let in, and the policy limits it. */
export function localExecWrit(shell: Shell, root: string, options?: ExecOptions): Writ<ExecInput> {
  return { ...execWrit(shell, folderFiles(root), options), alsoGrantedTo: (agent) => !!agent.commands?.length };
}

export function sandboxExecWrit(workspace: Workspace): Writ<ExecInput> {
  return execWrit(workspace.shell, sandboxFiles(workspace));
}
