import { spinnerFrame } from "../../base/spinner.ts";
import { plural } from "../../base/text.ts";
import type { App } from "../app.ts";
import type { Pane } from "../panes/pane.ts";
import { clean, spread, widthOf } from "../terminal/cells.ts";
import { accent, agentName, caution, dim } from "../terminal/style.ts";
import type { Viewport } from "../panes/transcript.ts";
import { formatCost, formatCount } from "../panes/usage.ts";

/** The cells that the agent and the title keep before the statistics are shortened. */
const MIN_IDENTITY_WIDTH = 28;
/** With less room than this a title says nothing, and is left out. */
const MIN_TITLE_WIDTH = 8;

export const spinner = (): string => accent(spinnerFrame());

/** The fullest form that fits beside an identity of this width. A cost that is nil or unknown is not worth the room. */
function statistics(app: App, { agentId, totals }: Pane, width: number, identityWidth: number): string {
  const { input_tokens, output_tokens, cost_usd } = totals;
  const cost = cost_usd ? ` · ${formatCost(cost_usd)}` : "";
  const apart = `${formatCount(input_tokens)} in · ${formatCount(output_tokens)} out${cost}`;
  const withModel = `${clean(app.modelOf(agentId))} · ${apart}`;
  if (identityWidth + widthOf(withModel) + 4 <= width) return withModel;
  const together = `${formatCount(input_tokens + output_tokens)} tok`;
  const room = width - Math.min(identityWidth, MIN_IDENTITY_WIDTH) - 1;
  return [apart, together + cost].find(({ length }) => length <= room) ?? together;
}

function liveStatus(app: App, pane: Pane, { above, fresh }: Viewport): string | undefined {
  const { activity } = pane;
  if (above) return caution(`↑ ${plural(above, "row")} above${fresh ? ` · ${fresh} new` : ""}`);
  if (app.questions.shownIn(pane)) return caution("needs an answer");
  if (!activity) return undefined;
  const seconds = Math.floor((performance.now() - activity.since) / 1000);
  return `${spinner()} ${activity.status}${seconds ? dim(` ${seconds}s`) : ""}`;
}

/** A pane's first row: its agent and title, then what it is doing or has spent. */
export function identityRow(app: App, pane: Pane, width: number, viewport: Viewport): string {
  const { agentId, title } = pane;
  const identity = agentName(agentId) + (title && `${dim(" · ")}${clean(title)}`);
  const status = liveStatus(app, pane, viewport) ?? dim(statistics(app, pane, width, widthOf(identity)));
  const showsTitle = width - widthOf(status) - agentId.length > MIN_TITLE_WIDTH;
  return spread(showsTitle ? identity : agentName(agentId), status, width, Math.min(agentId.length, width >> 1));
}
