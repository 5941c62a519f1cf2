// What a conversation shows. Unlike a history it outlasts compaction, and holds sub-agents' work and diffs.

/** Who did something. `streams` leads from the addressed agent, for whom it is empty, down to a delegated one. */
export interface Speaker {
  agent: string;
  streams: number[];
}

/** A unified diff without its file header. `lines` may be only its start; `length` counts them all. */
export interface Diff {
  added: number;
  removed: number;
  lines: string[];
  length: number;
}

export interface TextItem extends Speaker {
  kind: "reply" | "reasoning" | "summary";
  text: string;
}

export interface ToolItem extends Speaker {
  /** `shell`: a command of the user's own, or of a plan. */
  kind: "tool" | "shell";
  tool: string;
  args: string;
  /** Absent until the call has ended. */
  ok?: boolean;
  /** While the call runs, its latest output. */
  result: string;
  diff?: Diff;
}

export interface InputItem {
  kind: "input";
  text: string;
}

export interface NoticeItem extends Speaker {
  kind: "notice";
  tone: "note" | "advice" | "warning" | "error";
  text: string;
}

/** An item changes while it streams or runs, and is frozen once it is final. */
export type Item = TextItem | ToolItem | InputItem | NoticeItem;

/** The items of one turn, or of one command of the user's. */
export interface Section {
  id: number;
  items: Item[];
}

export function sizeOf(item: Item): number {
  if ("text" in item) return item.text.length;
  return (item.diff?.lines ?? []).reduce((sum, line) => sum + line.length, item.args.length + item.result.length);
}

/** The agent that the user addresses. */
export const addressed = (agent: string): Speaker => ({ agent, streams: [] });
