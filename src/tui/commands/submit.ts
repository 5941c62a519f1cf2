import type { App } from "../app.ts";
import type { Job, Pane } from "../panes/pane.ts";
import { caution } from "../terminal/style.ts";
import { measureContext } from "../turns/context.ts";
import { messageJob } from "../turns/converse.ts";
import { runOwnCommand } from "../turns/shell.ts";
import type { Context } from "./command.ts";
import { findCommand, formsOf, parseCommand } from "./table.ts";

function execute(setting: Omit<Context, "execute">, line: string): Promise<void> {
  const { app, pane } = setting;
  const context: Context = {
    ...setting,
    execute: (line, plans) => execute({ ...setting, agentId: pane.conversation.agentId, plans }, line),
  };
  const [command, operands] = parseCommand(line);
  return Promise.resolve(command.run(context, ...operands)).then(() => void measureContext(app, pane));
}

/** A command ends with its line, unless it takes a message and what follows is not another command. */
function splitFirst(input: string): [first: string, rest: string] {
  const end = input.indexOf("\n");
  if (end < 0 || !input.startsWith("/") || !formsOf(input).length) return [input, ""];
  const [line, rest] = [input.slice(0, end), input.slice(end).trim()];
  return findCommand(line)?.[0].takesText && !formsOf(rest).length ? [input, ""] : [line.trim(), rest];
}

function submitCommand(app: App, pane: Pane, line: string): void {
  if (!formsOf(line).length) {
    pane.perform({ echo: line, run: () => pane.transcript.print("Unknown command. /help for list.", caution) });
    return;
  }
  const { waits, isQuiet } = findCommand(line)?.[0] ?? {};
  const { agentId } = pane.conversation;
  const job: Job = {
    echo: line,
    entry: line,
    isQuiet,
    run: (signal) => execute({ app, pane, agentId, signal, plans: [] }, line),
  };
  if (waits) pane.admit(job);
  else pane.perform(job);
}

/** Acts on an entry of the input: at once, or in its turn if it uses the pane's history. */
export function submit(app: App, pane: Pane, entry: string): void {
  if (entry.startsWith("!")) {
    return pane.admit({
      echo: entry,
      entry,
      isQuiet: true,
      run: (signal) => runOwnCommand(app, pane, entry.slice(1), signal),
    });
  }
  // A stray space does not turn a command into a message, but an indented block is a message whatever it starts with.
  const isCommand = !entry.includes("\n") && formsOf(entry).length > 0;
  for (let rest = isCommand ? entry.trim() : entry.replace(/^ !/, "!"); rest;) {
    const [input, later] = splitFirst(rest);
    rest = later;
    if (input.startsWith("/")) submitCommand(app, pane, input);
    else pane.admit(messageJob(app, pane, pane.conversation.agentId, input));
  }
}
