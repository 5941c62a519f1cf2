import { spinnerFrame } from "../../base/spinner.ts";
import { plural } from "../../base/text.ts";
import type { App } from "../app.ts";
import type { Conversation } from "../conversation/conversation.ts";
import type { Pane } from "../panes/pane.ts";
import { clean, spread, widthOf, withPlainEmoji } from "../terminal/cells.ts";
import { accent, agentName, caution, dim } from "../terminal/style.ts";
import type { Viewport } from "../panes/transcript.ts";
import { formatCost, formatCount } from "../panes/usage.ts";

/** The cells that the agent and the title keep before the statistics are shortened. */
const MIN_IDENTITY_WIDTH = 28;
/** With less room than this a title says nothing, and is left out. */
const MIN_TITLE_WIDTH = 8;

export const spinner = (): string => accent(spinnerFrame());

/** Gold from here on, since at 80% the history is summarised. */
const FULL_CONTEXT = 0.7;

function contextNote({ contextShare: share }: Conversation, word: string): string {
  if (share === undefined) return "";
  return dim(" · ") + (share < FULL_CONTEXT ? dim : caution)(`${Math.ceil(share * 100)}% ${word}`);
}

/** The fullest form that fits beside an identity of this width. A cost that is nil or unknown is not worth the room. */
function statistics(app: App, conversation: Conversation, width: number, identityWidth: number): string {
  const { input_tokens, output_tokens, cost_usd } = conversation.totals;
  const cost = cost_usd ? ` · ${formatCost(cost_usd)}` : "";
  const apart = `${formatCount(input_tokens)} in · ${formatCount(output_tokens)} out${cost}`;
  const [context, short] = [contextNote(conversation, "context"), contextNote(conversation, "ctx")];
  const withModel = dim(`${clean(app.modelOf(conversation.agentId))} · ${apart}`) + context;
  if (identityWidth + widthOf(withModel) + 4 <= width) return withModel;
  const together = `${formatCount(input_tokens + output_tokens)} tok`;
  const room = width - Math.min(identityWidth, MIN_IDENTITY_WIDTH) - 1;
  const forms = [dim(apart) + context, dim(together + cost) + short, dim(together) + short];
  return forms.find((form) => widthOf(form) <= room) ?? dim(together);
}

function liveStatus(app: App, pane: Pane, width: number, { above, fresh }: Viewport): string | undefined {
  const { activity } = pane;
  if (above) return caution(`↑ ${plural(above, "row")} above${fresh ? ` · ${fresh} new` : ""}`);
  if (app.questions.shownIn(pane)) return caution("needs an answer");
  if (!activity) return undefined;
  const seconds = Math.floor((performance.now() - activity.since) / 1000);
  const wait = Math.ceil((activity.waitsUntil - performance.now()) / 1000);
  const time = wait > 0 ? caution(` in ${wait}s`) : seconds ? dim(` ${seconds}s`) : "";
  return `${spinner()} ${activity.status}${time}${width >= 70 ? contextNote(pane.conversation, "context") : ""}`;
}

/** A pane's first row: its agent and title, then what it is doing or has spent. */
export function identityRow(app: App, pane: Pane, width: number, viewport: Viewport): string {
  const { agentId, title } = pane.conversation;
  const identity = agentName(agentId) + (title && `${dim(" · ")}${withPlainEmoji(clean(title))}`);
  const status = liveStatus(app, pane, width, viewport) ?? statistics(app, pane.conversation, width, widthOf(identity));
  const showsTitle = width - widthOf(status) - agentId.length > MIN_TITLE_WIDTH;
  return spread(showsTitle ? identity : agentName(agentId), status, width, Math.min(agentId.length, width >> 1));
}
