// What a session file holds.
import type { Totals } from "../../agent/events.ts";
import { addUsage, noUsage } from "../../agent/meter.ts";
import type { Message } from "../../models/types.ts";
import { join, type Layout, leavesOf } from "../panes/layout.ts";

export const SESSION_VERSION = 2;
export const MAX_PANES = 8;

export interface SavedPane {
  agent: string;
  title: string;
  titled: boolean;
  totals: Totals;
  histories: Record<string, Message[]>;
}

export interface Snapshot {
  layout: Layout<SavedPane>;
  /** The focused pane's place in pre-order. */
  focus: number;
  /** `/model` choices, by agent. */
  models: Record<string, string>;
  totals: Totals;
  shared_pad: string;
}

export function emptyPane(agent = "index"): SavedPane {
  return { agent, title: "", titled: false, totals: noUsage(), histories: {} };
}

export function snapshotOf(pane = emptyPane()): Snapshot {
  return { layout: { leaf: pane }, focus: 0, models: {}, totals: noUsage(), shared_pad: "" };
}

export function usedPanes({ layout }: Snapshot): SavedPane[] {
  return leavesOf(layout).filter(({ histories }) => Object.values(histories).some(({ length }) => length));
}

/** One session with the conversations of another beside its own, unless that makes too many panes. */
export function merge(own: Snapshot, other: Snapshot): Snapshot | undefined {
  const added = usedPanes(other).map((leaf) => ({ leaf }));
  const layout = join("row", added.length && !usedPanes(own).length ? added : [own.layout, ...added]);
  if (leavesOf(layout).length > MAX_PANES) return undefined;
  const totals = { ...own.totals };
  addUsage(totals, other.totals);
  const models = { ...other.models, ...own.models };
  return { layout, focus: own.focus, models, totals, shared_pad: own.shared_pad + other.shared_pad };
}
