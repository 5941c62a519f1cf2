import type { App } from "../app.ts";
import type { Job, Pane } from "../panes/pane.ts";
import { caution } from "../terminal/style.ts";
import type { Context } from "./command.ts";
import { say } from "./conversation.ts";
import { findCommand, formsOf, parseCommand } from "./table.ts";

function execute(setting: Omit<Context, "execute">, input: string): unknown {
  const context: Context = {
    ...setting,
    execute: (line, plans) => execute({ ...setting, agentId: setting.pane.agentId, plans }, line),
  };
  if (!input.startsWith("/")) return say(context, context.agentId, input);
  const [command, operands] = parseCommand(input);
  return command.run(context, ...operands);
}

/** A command ends with its line, unless it takes a message and what follows is not another command. */
function splitFirst(input: string): [first: string, rest: string] {
  const end = input.indexOf("\n");
  if (end < 0 || !formsOf(input).length) return [input, ""];
  const [line, rest] = [input.slice(0, end), input.slice(end).trim()];
  return findCommand(line)?.[0].takesText && !formsOf(rest).length ? [input, ""] : [line.trim(), rest];
}

/** Acts on what the user entered: at once, or in its turn if it uses the pane's history. */
export function submit(app: App, pane: Pane, entered: string): void {
  for (let rest = entered; rest;) {
    const [input, later] = splitFirst(rest);
    rest = later;
    const { agentId } = pane;
    const job: Job = { echo: input, run: (signal) => execute({ app, pane, agentId, signal, plans: [] }, input) };
    if (!input.startsWith("/") || findCommand(input)?.[0].waits) pane.admit(job);
    else if (formsOf(input).length) pane.perform(job);
    else pane.perform({ echo: input, run: () => pane.transcript.print("Unknown command. /help for list.", caution) });
  }
}
