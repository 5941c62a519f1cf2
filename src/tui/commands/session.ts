import type { Totals } from "../../agent/events.ts";
import { buildPrompts } from "../../agent/context/prompt.ts";
import { Stream } from "../../agent/stream.ts";
import { UserError } from "../../base/errors.ts";
import { plural } from "../../base/text.ts";
import { estimatePrompt } from "../../models/tokens.ts";
import { streamOptions } from "../panes/conversation.ts";
import { clean } from "../terminal/cells.ts";
import { agentName, bold, dim } from "../terminal/style.ts";
import { formatCost, formatCount } from "../panes/usage.ts";
import type { Command, Context } from "./command.ts";

function status({ app, pane }: Context): void {
  const { panes, loops } = app;
  const states = Map.groupBy(loops.values(), ({ state }) => state);
  const rows = [
    ["pane", `${panes.indexOf(pane) + 1} of ${panes.length}`],
    ["agent", `${agentName(pane.agentId)} on ${clean(app.modelOf(pane.agentId))}`],
    ["turn", pane.activity ? `in flight: ${pane.activity.status}` : "idle"],
    ["queue", `${pane.waiting.length} waiting`],
    ["loops", [...states].map(([state, { length }]) => `${length} ${state}`).join(", ") || "none"],
    ["folder", clean(app.host.config.cwd)],
  ];
  pane.transcript.printTable(rows.map(([name, value]) => [dim(name), value]));
}

async function tokens({ app, pane, agentId }: Context): Promise<void> {
  const { byAgent, total, session } = app.usage;
  const row = (name: string, spent: Totals & { cached_tokens?: number }): string[] => [
    name,
    ...[spent.input_tokens, spent.output_tokens, spent.cached_tokens].map((count) => count?.toLocaleString("en") ?? ""),
    formatCost(spent.cost_usd),
  ];
  pane.transcript.printTable([
    ["agent", "in", "out", "cached", "cost"].map(dim),
    ...[...byAgent].map(([id, spent]) => row(agentName(id), spent)),
    row(bold("total since start"), total),
    row("whole session", session).map(dim),
  ]);

  const { models } = app.host;
  const agent = app.team.addressed(agentId);
  const window = await models.contextWindow(agent.model || await models.defaultModel());
  const { messages } = pane.history(agentId);
  const prompts = await buildPrompts(Stream.root(streamOptions(app, pane, agentId, pane.signal)));
  const used = estimatePrompt({ system: prompts.text, messages });
  const share = `${formatCount(used)} of ${formatCount(window)} tokens (${Math.round(100 * used / window)}%)`;
  pane.note(`The context of ${agentId} holds about ${share}, in ${plural(messages.length, "message")}.`);
}

export const SESSION: Command[] = [{
  name: "status",
  effect: "Show this pane's turn and queue, and loops",
  run: status,
}, {
  name: "tokens",
  effect: "Show tokens, cost and context in use",
  run: tokens,
}, {
  name: "verbose",
  operands: "[on|off]",
  effect: "Show or hide the commands that agents run",
  run({ app, pane }, setting = app.isVerbose ? "off" : "on") {
    if (setting !== "on" && setting !== "off") throw new UserError("usage: /verbose [on|off]");
    app.isVerbose = setting === "on";
    pane.note(`Verbose is ${setting}.`);
  },
}, {
  name: "quit",
  aliases: ["exit", "q"],
  effect: "Save and leave; also /exit and /q",
  run: ({ app }) => app.display.end(0),
}];
