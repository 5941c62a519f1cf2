// What a session file holds.
import type { Totals } from "../../agent/events.ts";
import { addUsage, noUsage } from "../../agent/meter.ts";
import { emptyConversation, isUsed, type SavedConversation } from "../conversation/conversation.ts";
import { join, type Layout, leavesOf } from "../panes/layout.ts";

export const SESSION_VERSION = 3;
export const MAX_PANES = 8;

export interface Snapshot {
  layout: Layout<SavedConversation>;
  /** The focused pane's place in pre-order. */
  focus: number;
  /** `/model` choices, by agent. */
  models: Record<string, string>;
  totals: Totals;
  shared_pad: string;
  /** The UI takes the wheel and clicks. */
  mouse: boolean;
}

export function snapshotOf(conversation = emptyConversation()): Snapshot {
  return { layout: { leaf: conversation }, focus: 0, models: {}, totals: noUsage(), shared_pad: "", mouse: true };
}

export const usedPanes = ({ layout }: Snapshot): SavedConversation[] => leavesOf(layout).filter(isUsed);

/** One session with the conversations of another beside its own, unless that makes too many panes. */
export function merge(own: Snapshot, other: Snapshot): Snapshot | undefined {
  const added = usedPanes(other).map((leaf) => ({ leaf }));
  const layout = join("row", added.length && !usedPanes(own).length ? added : [own.layout, ...added]);
  if (leavesOf(layout).length > MAX_PANES) return undefined;
  const totals = { ...own.totals };
  addUsage(totals, other.totals);
  const models = { ...other.models, ...own.models };
  return { ...own, layout, models, totals, shared_pad: own.shared_pad + other.shared_pad };
}
