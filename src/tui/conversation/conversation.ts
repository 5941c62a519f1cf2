import { Pages } from "../../agent/dispatch/pages.ts";
import type { Totals } from "../../agent/events.ts";
import type { History } from "../../agent/history.ts";
import { noUsage } from "../../agent/meter.ts";
import { MB } from "../../base/text.ts";
import {
  applyDelta,
  deltaOf,
  historiesFrom,
  type HistoryDelta,
  type HistoryState,
  stateOf,
  withoutAgent,
} from "./histories.ts";
import { type Section, sizeOf } from "./items.ts";

const MAX_UNDO_TURNS = 100;
const MAX_CHANGES = 5000;
/** Past either of these the oldest turns leave the record. The histories are not touched. */
const MAX_SHOWN_ITEMS = 20_000;
const MAX_SHOWN_CHARS = 16 * MB;

/** One `/write` or `/edit`. The contents are named by their digests; a new file has no `before`. */
export interface Change {
  turn: number;
  /** Absolute, with links followed. */
  path: string;
  before?: string;
  after: string;
}

/** A turn that can be undone, with the histories from before it; or redone, with those from after it. */
export interface Checkpoint<Histories = HistoryState> {
  turn: number;
  histories: Histories;
}

export interface SavedConversation {
  agent: string;
  title: string;
  titled: boolean;
  totals: Totals;
  histories: HistoryState;
  /** Absent in a conversation from before version 3, until it has been made from the histories. */
  sections?: Section[];
  changes: Change[];
  /** The next to be used comes first. Each is stored as a delta from the one before it, the first from `histories`. */
  undo: Checkpoint<HistoryDelta>[];
  redo: Checkpoint<HistoryDelta>[];
  context_share?: number;
}

export function emptyConversation(agent = "index"): SavedConversation {
  return { agent, title: "", titled: false, totals: noUsage(), histories: {}, changes: [], undo: [], redo: [] };
}

export function isUsed({ histories, sections, redo }: SavedConversation): boolean {
  return Object.values(histories).some(({ length }) => length) || !!sections?.length || redo.length > 0;
}

function pack(stack: Checkpoint[], current: HistoryState): Checkpoint<HistoryDelta>[] {
  return stack.map((each, i) => ({ ...each, histories: deltaOf(each.histories, stack[i - 1]?.histories ?? current) }));
}

function unpack(stack: Checkpoint<HistoryDelta>[], base: HistoryState): Checkpoint[] {
  return stack.map((each) => {
    base = applyDelta(each.histories, base);
    return { ...each, histories: base };
  });
}

/** What a pane holds and a session saves: the agents' histories, what was shown, and what can be undone. */
export class Conversation {
  agentId: string;
  title: string;
  /** A model has been asked for the title, so it is not asked again. */
  isTitled: boolean;
  /** How much of its model's window the agent's history takes, from 0 to 1. */
  contextShare?: number;
  readonly totals: Totals;
  /** The rest of results that were cut, so that `/more` works in a later turn. */
  readonly pages = new Pages();
  /** Scratchpads and the output of `!` commands, which go before the next message, by name. */
  readonly preambles = new Map<string, string>();
  readonly stacks: Record<"undo" | "redo", Checkpoint[]>;
  #root: History;
  #sections?: Section[];
  #changes: Change[];

  constructor(saved: SavedConversation) {
    this.agentId = saved.agent;
    this.title = saved.title;
    this.isTitled = saved.titled;
    this.contextShare = saved.context_share;
    this.totals = saved.totals;
    this.stacks = { undo: unpack(saved.undo, saved.histories), redo: unpack(saved.redo, saved.histories) };
    this.#root = historiesFrom(saved.histories);
    this.#sections = saved.sections;
    this.#changes = saved.changes;
  }

  /** Those of the agents that the user has addressed. */
  get histories(): ReadonlyMap<string, History> {
    return this.#root.children;
  }

  history(agentId: string): History {
    return this.#root.child(agentId);
  }

  /** Without the turns that are undone. */
  get sections(): Section[] {
    return this.#sections?.filter(({ id }) => !this.#isUndone(id)) ?? [];
  }

  get changes(): Change[] {
    return this.#changes.filter(({ turn }) => !this.#isUndone(turn));
  }

  /** Gives a conversation from before version 3 its sections. */
  fillSections(make: () => Section[]): void {
    this.#sections ??= make();
  }

  /** Starts a section for something that is no turn, and so is not undone. */
  addSection(): Section {
    const sections = this.#sections ??= [];
    const lastId = Math.max(sections.at(-1)?.id ?? 0, this.stacks.undo[0]?.turn ?? 0, this.#changes.at(-1)?.turn ?? 0);
    const section = { id: lastId + 1, items: [] };
    let [items, chars] = [0, 0];
    const lastDropped = sections.findLastIndex((each) => {
      items += each.items.length;
      chars += each.items.reduce((sum, item) => sum + sizeOf(item), 0);
      return items > MAX_SHOWN_ITEMS || chars > MAX_SHOWN_CHARS;
    });
    sections.splice(0, lastDropped + 1);
    sections.push(section);
    return section;
  }

  /** From now on, what has been undone cannot be redone. */
  beginTurn(): Section {
    this.#sections = this.sections;
    this.#changes = this.changes;
    this.stacks.redo.length = 0;
    const section = this.addSection();
    this.stacks.undo.unshift({ turn: section.id, histories: stateOf(this.#root) });
    this.stacks.undo.splice(MAX_UNDO_TURNS);
    return section;
  }

  addChange(change: Change): void {
    if (this.#changes.push(change) <= MAX_CHANGES) return;
    // A turn that has lost a change could be undone only in part.
    const { turn } = this.#changes.shift()!;
    this.stacks.undo = this.stacks.undo.filter((checkpoint) => checkpoint.turn > turn);
  }

  changesIn(turn: number): Change[] {
    return this.#changes.filter((change) => change.turn === turn);
  }

  /** Takes the histories to the next checkpoint of a stack, and leaves the way back on the other. */
  step(direction: "undo" | "redo"): void {
    const checkpoint = this.stacks[direction].shift()!;
    this.stacks[direction === "undo" ? "redo" : "undo"].unshift({ ...checkpoint, histories: stateOf(this.#root) });
    this.#root = historiesFrom(checkpoint.histories);
  }

  /** Clears an agent's histories, those from delegation too, so that no undo brings them back. False if it had none. */
  forget(agentId: string): boolean {
    const count = (): number => Object.keys(stateOf(this.#root)).length;
    const before = count();
    const prune = ({ children }: History): void => {
      children.delete(agentId);
      children.forEach(prune);
    };
    prune(this.#root);
    for (const each of Object.values(this.stacks).flat()) each.histories = withoutAgent(each.histories, agentId);
    return count() < before;
  }

  snapshot(): SavedConversation {
    const histories = stateOf(this.#root);
    return {
      agent: this.agentId,
      title: this.title,
      titled: this.isTitled,
      totals: this.totals,
      histories,
      sections: this.#sections,
      changes: this.#changes,
      undo: pack(this.stacks.undo, histories),
      redo: pack(this.stacks.redo, histories),
      context_share: this.contextShare,
    };
  }

  #isUndone(turn: number): boolean {
    return this.stacks.redo.some((checkpoint) => checkpoint.turn === turn);
  }
}
