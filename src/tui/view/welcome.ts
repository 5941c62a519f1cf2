import type { AgentCatalog } from "../../agent/definition/catalog.ts";
import { isInside, parentOf } from "../../base/paths.ts";
import { VERSION } from "../../base/version.ts";
import type { App } from "../app.ts";
import type { Pane } from "../panes/pane.ts";
import { clean, clip, pad, table, widthOf } from "../terminal/cells.ts";
import { accent, bold, dim } from "../terminal/style.ts";
import { Block } from "../panes/transcript.ts";

const TIPS = [
  ["/agents", "meet the team, and /use one of them"],
  ["@file, !ls", "attach a file; run a command of your own"],
  ["/undo", "take back a turn, with its changes to files"],
  ["/pane", "give an agent a task in a pane of its own"],
  ["Ctrl-w v", "split the window; Ctrl-w w moves on"],
];
const CARD_WIDTH = 58;

/** Rows in a rounded box, as far as the width allows. */
function card(render: (width: number) => string[], width: number): string[] {
  const inner = Math.min(CARD_WIDTH, width - 6);
  if (inner < 20) return render(width);
  const edge = "─".repeat(inner + 4);
  const rows = render(inner).map((row) => `${dim("│")}  ${pad(clip(row, inner), inner)}  ${dim("│")}`);
  return [dim(`╭${edge}╮`), ...rows, dim(`╰${edge}╯`)];
}

export const BANNER = `${bold(accent("arbiter"))} ${dim(VERSION)}`;

export function showWelcome(app: App, pane: Pane): void {
  const { cwd, home } = app.host.config;
  const { sandbox } = app.host.permissions;
  const userHome = parentOf(home);
  const folder = clean(userHome !== "/" && isInside(userHome, cwd) ? `~${cwd.slice(userHome.length)}` : cwd);
  const greeting = "Type a message to begin, or try:";
  const content = (width: number): string[] => [
    BANNER,
    dim(`${clean(app.modelOf(pane.conversation.agentId))} · ${folder}`),
    ...sandbox ? [dim(`sandbox: ${sandbox.mode}`)] : [],
    "",
    widthOf(greeting) > width ? "Type a message, or:" : greeting,
    "",
    ...table(TIPS.map(([keys, effect]) => [accent(keys), effect]), width),
  ];
  pane.welcome = pane.transcript.add(new Block((width) => ["", ...card(content, width)]));
}

export function printAgentFaults({ faults, warnings }: AgentCatalog, pane: Pane): void {
  for (const fault of faults.values()) pane.fail(fault);
  for (const warning of [...warnings.values()].flat()) pane.warn(warning);
}
