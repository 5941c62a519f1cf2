import { type Entry, History } from "../../agent/history.ts";

/** Messages by path: `index`, or `index/reviewer` for what `reviewer` has been told by `index`. */
export type HistoryState = Record<string, readonly Entry[]>;

/** A state in terms of another: each history is the first `shared` messages of its namesake there, then `rest`. */
export type HistoryDelta = Record<string, { shared: number; rest: readonly Entry[] }>;

const mapValues = <From, To>(record: Record<string, From>, convert: (value: From, key: string) => To) =>
  Object.fromEntries(Object.entries(record).map(([key, value]) => [key, convert(value, key)]));

const messagesAt = (state: HistoryState, path: string): readonly Entry[] =>
  Object.hasOwn(state, path) ? state[path] : [];

export function deltaOf(state: HistoryState, base: HistoryState): HistoryDelta {
  return mapValues(state, (messages, path) => {
    const others = messagesAt(base, path);
    let shared = 0;
    while (shared < messages.length && messages[shared] === others[shared]) shared++;
    return { shared, rest: messages.slice(shared) };
  });
}

export function applyDelta(delta: HistoryDelta, base: HistoryState): HistoryState {
  return mapValues(delta, ({ shared, rest }, path) => [...messagesAt(base, path).slice(0, shared), ...rest]);
}

/** A state without an agent's histories, whoever addressed it, and without those of the agents that it called. */
export function withoutAgent(state: HistoryState, agentId: string): HistoryState {
  return Object.fromEntries(Object.entries(state).filter(([path]) => !path.split("/").includes(agentId)));
}

/** The state of the histories below `root`. It does not change when they do. */
export function stateOf(root: History, prefix = ""): HistoryState {
  const state: HistoryState = {};
  for (const [id, history] of root.children) {
    if (history.messages.length) state[prefix + id] = [...history.messages];
    Object.assign(state, stateOf(history, `${prefix}${id}/`));
  }
  return state;
}

/** An empty history whose children are those of the agents that the user has addressed. */
export function historiesFrom(state: HistoryState): History {
  const root = new History();
  // Sorted, so that a parent is in place before its children.
  for (const path of Object.keys(state).toSorted((a, b) => a.split("/").length - b.split("/").length)) {
    const ids = path.split("/");
    const parent = ids.slice(0, -1).reduce((history, id) => history.child(id), root);
    parent.children.set(ids.at(-1)!, new History(state[path]));
  }
  return root;
}
