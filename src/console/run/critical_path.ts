import type { Step } from "./tree.ts";

/** What a run's time can go to. `other` is what no step accounts for, such as a wait behind an earlier post. */
export type Cause = "model" | "tool" | "approval" | "backoff" | "other";

export interface CriticalPath {
  steps: Set<Step>;
  /** In milliseconds. These add up to the run's length, however many agents worked at once. */
  time: Record<Cause, number>;
  /** The time of `model`, by agent. */
  modelTime: Map<string, number>;
}

/** The steps that the run's end waited for: of agents that worked at once, the one that finished last. */
export function criticalPath(roots: readonly Step[], start: number, end: number): CriticalPath {
  const time = { model: 0, tool: 0, approval: 0, backoff: 0, other: 0 };
  const path: CriticalPath = { steps: new Set(), time, modelTime: new Map() };
  const endOf = ({ span }: Step): number => Math.min(span.end ?? end, end);

  const walk = (children: readonly Step[], from: number, to: number, cause: Cause): void => {
    let cursor = to;
    const lastFirst = children.filter(({ note }) => !note).reverse().sort((a, b) => endOf(b) - endOf(a));
    for (const step of lastFirst) {
      const { kind, start, agent } = step.span;
      if (endOf(step) > cursor) continue;
      time[cause] += cursor - endOf(step);
      path.steps.add(step);
      cursor = Math.max(from, Math.min(start, endOf(step)));
      if (kind === "model") path.modelTime.set(agent, (path.modelTime.get(agent) ?? 0) + endOf(step) - cursor);
      walk(step.children, cursor, endOf(step), kind === "agent" || kind === "note" ? "other" : kind);
    }
    time[cause] += cursor - from;
  };
  walk(roots, start, end, "other");
  return path;
}
