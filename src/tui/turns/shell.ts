// Commands that no agent runs: the user's own, and a plan's.
import { frame } from "../../agent/dispatch/frames.ts";
import { messageOf } from "../../base/errors.ts";
import { keepHeadAndTail } from "../../base/head_tail.ts";
import { KB, randomHex } from "../../base/text.ts";
import type { Shell } from "../../integrations/shell/shell.ts";
import { describeCommand } from "../../writs/shell/exec.ts";
import type { App } from "../app.ts";
import { addressed, type ToolItem } from "../conversation/items.ts";
import type { Pane } from "../panes/pane.ts";
import { Printer } from "../view/printer.ts";
import { withOutput } from "./recorder.ts";

const MAX_OUTPUT_BYTES = 32 * KB;
/** The next message carries the output of this many commands, the latest ones. */
const MAX_CARRIED = 10;
const CARRIED = "command ";

/** Runs a command and shows its output as it comes. `tool` is the word that stands before it. */
export async function runShown(
  app: App,
  pane: Pane,
  { shell, tool, command }: { shell: Shell; tool: string; command: string },
  signal: AbortSignal,
): Promise<ToolItem> {
  const { conversation } = pane;
  const { secrets } = app.host.config;
  const item: ToolItem = { kind: "shell", ...addressed(conversation.agentId), tool, args: command, result: "" };
  const printer = new Printer(pane, app.highlighter, conversation.agentId);
  conversation.addSection().items.push(item);
  printer.add(item);
  const showOutput = (delta: string): void => {
    if (Object.isFrozen(item)) return;
    item.result = withOutput(item.result, secrets.redact(delta));
    printer.update(item);
  };
  try {
    const { ok, body } = describeCommand(await shell.run(command, signal, showOutput));
    return Object.assign(item, { ok, result: keepHeadAndTail(secrets.redact(body), MAX_OUTPUT_BYTES) });
  } catch (error) {
    return Object.assign(item, { ok: false, result: signal.aborted ? item.result : `ERR: ${messageOf(error)}` });
  } finally {
    printer.update(Object.freeze(item));
  }
}

/** `!command`. It is the user's own, so it is neither asked about nor sandboxed. */
export async function runOwnCommand(app: App, pane: Pane, command: string, signal: AbortSignal): Promise<void> {
  const { preambles } = pane.conversation;
  const { result } = await runShown(app, pane, { shell: app.host.userShell, tool: "!", command }, signal);
  const body = `$ ${app.host.config.secrets.redact(command)}\n${result}${signal.aborted ? "\n[interrupted]" : ""}`;
  preambles.set(CARRIED + randomHex(8), frame("COMMAND THAT THE USER RAN", "COMMAND", body));
  const carried = [...preambles.keys()].filter((name) => name.startsWith(CARRIED));
  for (const name of carried.slice(0, -MAX_CARRIED)) preambles.delete(name);
}
