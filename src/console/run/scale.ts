import type { Step } from "./tree.ts";

export type Range = [from: number, to: number];

/** A wait for a person is drawn short once it is this long, and longer than all the rest of what is in view. */
const LONG_WAIT_MS = 5000;
/** The share of the width that each such wait then takes, and the most that all of them do. */
const FOLD_SHARE = 0.1;
const MAX_FOLDED_SHARE = 0.4;

/** The stretches in which the run did nothing but wait for approval. */
function idleStretches(steps: readonly Step[], [from, to]: Range): Range[] {
  if (!steps.some(({ span }) => span.kind === "approval")) return [];
  const changes = steps.filter(({ children, note }) => !children.length && !note).flatMap(({ span }) => {
    const counter = span.kind === "approval" ? "waiting" : "working";
    return [[span.start, counter, 1], [span.end ?? to, counter, -1]] as const;
  }).sort(([a], [b]) => a - b);
  const open = { waiting: 0, working: 0 };
  return changes.flatMap(([time, counter, change], i): Range[] => {
    open[counter] += change;
    const stretch: Range = [Math.max(from, time), Math.min(to, changes[i + 1]?.[0] ?? time)];
    return open.waiting && !open.working && stretch[1] - stretch[0] > LONG_WAIT_MS ? [stretch] : [];
  });
}

function interpolate(inputs: number[], outputs: number[], value: number): number {
  const i = Math.max(0, inputs.findLastIndex((input, i) => input <= value && i < inputs.length - 1));
  const share = (value - inputs[i]) / (inputs[i + 1] - inputs[i] || 1);
  return outputs[i] + Math.min(1, Math.max(0, share)) * (outputs[i + 1] - outputs[i]);
}

/** Maps times to places from 0 to 1. Long waits for a person are folded, or an hour's wait would hide the work. */
export class Scale {
  readonly folds: Range[];
  #times: number[];
  #places = [0];

  constructor(steps: readonly Step[], readonly range: Range) {
    const [from, to] = range;
    const idle = idleStretches(steps, range);
    const idleMs = idle.reduce((sum, [start, end]) => sum + end - start, 0);
    const busyMs = to - from - idleMs;
    this.folds = idleMs > busyMs && busyMs > 0 ? idle : [];
    this.#times = [from, ...this.folds.flat(), to];
    const foldShare = Math.min(FOLD_SHARE, MAX_FOLDED_SHARE / this.folds.length);
    const perMs = this.folds.length ? (1 - foldShare * this.folds.length) / busyMs : 1 / (to - from || 1);
    for (let i = 1; i < this.#times.length; i++) {
      this.#places.push(this.#places[i - 1] + (i % 2 ? (this.#times[i] - this.#times[i - 1]) * perMs : foldShare));
    }
  }

  place(time: number): number {
    return interpolate(this.#times, this.#places, time);
  }

  timeAt(place: number): number {
    return interpolate(this.#places, this.#times, place);
  }

  /** At most about `count` times to label. Unless something is folded, they are round amounts after `origin`. */
  ticks(origin: number, count: number): number[] {
    const [from, to] = this.range;
    if (this.folds.length) return Array.from({ length: count }, (_, i) => this.timeAt(i / count));
    const least = Math.max(1, (to - from) / count);
    const unit = [3_600_000, 60_000].find((ms) => ms <= least * 1.2) ?? 1;
    const power = unit * 10 ** Math.max(0, Math.floor(Math.log10(least / unit)));
    const gap = [1, 2, 5, 10].map((factor) => factor * power).find((ms) => ms >= least)!;
    const first = origin + Math.ceil((from - origin) / gap) * gap;
    return Array.from({ length: Math.ceil((to - first) / gap) }, (_, i) => first + i * gap);
  }
}
