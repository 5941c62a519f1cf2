import type { Totals } from "../../agent/events.ts";
import { UserError } from "../../base/errors.ts";
import { plural } from "../../base/text.ts";
import { Models } from "../../models/models.ts";
import { clean } from "../terminal/cells.ts";
import { agentName, bold, dim } from "../terminal/style.ts";
import { formatCost, formatCount } from "../panes/usage.ts";
import { contextOf } from "../turns/context.ts";
import type { Command, Context } from "./command.ts";

function status({ app, pane, agentId }: Context): void {
  const { panes, loops } = app;
  const states = Map.groupBy(loops.values(), ({ state }) => state);
  const rows = [
    ["pane", `${panes.indexOf(pane) + 1} of ${panes.length}`],
    ["agent", `${agentName(agentId)} on ${clean(app.modelOf(agentId))}`],
    ["turn", pane.activity ? `in flight: ${pane.activity.status}` : "idle"],
    ["queue", `${pane.waiting.length} waiting`],
    ["loops", [...states].map(([state, { length }]) => `${length} ${state}`).join(", ") || "none"],
    ["sandbox", app.host.permissions.sandbox?.mode ?? "off"],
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

  const { used, window } = await contextOf(app, pane, agentId);
  const { messages } = pane.conversation.history(agentId);
  const share = `${formatCount(used)} of ${formatCount(window)} tokens (${Math.round(100 * used / window)}%)`;
  pane.note(`The context of ${agentId} holds about ${share}, in ${plural(messages.length, "message")}.`);
}

/** Without a setting, the opposite of the present one. */
function switched(name: string, isOn: boolean, setting?: string): boolean {
  if (setting && setting !== "on" && setting !== "off") throw new UserError(`usage: /${name} [on|off]`);
  return setting ? setting === "on" : !isOn;
}

async function login({ app, pane }: Context): Promise<void> {
  const { display, host: { config } } = app;
  const notes = await display.lend(async () => (await import("../setup.ts")).setUp(config, display));
  for (const note of notes) pane.warn(note);
  app.models = await Models.load(config, { model: app.options.model });
  app.defaultModel = await app.models.defaultModel();
  pane.note(`The default model is ${app.defaultModel}.`);
}

export const PROGRAM: Command[] = [{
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
  run({ app, pane }, setting) {
    app.isVerbose = switched("verbose", app.isVerbose, setting);
    pane.note(`Verbose is ${app.isVerbose ? "on" : "off"}.`);
  },
}, {
  name: "mouse",
  operands: "[on|off]",
  effect: "Take the mouse, or leave it to the terminal",
  run({ app, pane }, setting) {
    app.takesMouse = switched("mouse", app.takesMouse, setting);
    pane.note(app.takesMouse ? "The wheel scrolls, and a click focuses a pane." : "The mouse is the terminal's again.");
  },
}, {
  name: "login",
  effect: "Set up a provider and the default model",
  run: login,
}, {
  name: "quit",
  aliases: ["exit", "q"],
  effect: "Save and leave; also /exit and /q",
  run: ({ app }) => app.display.end(0),
}];
