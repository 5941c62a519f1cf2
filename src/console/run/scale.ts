import type { Step } from "./tree.ts";

export type Range = [from: number, to: number];

/** A wait for a person is drawn short once it is this long, and longer than all the rest of what is in view. */
const LONG_WAIT_MS = 5000;
/** The share of the width that each such wait then takes, and the most that all of them do. */
const FOLD_SHARE = 0.1;
const MAX_FOLDED_SHARE = 0.4;
/** Ticks may be this much closer than was asked for, where the next round gap would leave half as many. */
const TICK_SQUEEZE = 0.9;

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
  /** The width of a millisecond outside the folds. */
  #perMs: number;

  constructor(steps: readonly Step[], readonly range: Range) {
    const [from, to] = range;
    const idle = idleStretches(steps, range);
    const idleMs = idle.reduce((sum, [start, end]) => sum + end - start, 0);
    const busyMs = to - from - idleMs;
    this.folds = idleMs > busyMs && busyMs > 0 ? idle : [];
    this.#times = [from, ...this.folds.flat(), to];
    const foldShare = Math.min(FOLD_SHARE, MAX_FOLDED_SHARE / this.folds.length);
    this.#perMs = this.folds.length ? (1 - foldShare * this.folds.length) / busyMs : 1 / (to - from || 1);
    for (let i = 1; i < this.#times.length; i++) {
      this.#places.push(
        this.#places[i - 1] + (i % 2 ? (this.#times[i] - this.#times[i - 1]) * this.#perMs : foldShare),
      );
    }
  }

  place(time: number): number {
    return interpolate(this.#times, this.#places, time);
  }

  timeAt(place: number): number {
    return interpolate(this.#places, this.#times, place);
  }

  /** At most about `count` times to label: round amounts after `origin`, and none inside a fold. */
  ticks(origin: number, count: number): number[] {
    const least = Math.max(1, TICK_SQUEEZE / count / this.#perMs);
    const unit = [3_600_000, 60_000].find((ms) => ms <= least * 1.2) ?? 1;
    const power = unit * 10 ** Math.max(0, Math.floor(Math.log10(least / unit)));
    const gap = [1, 2, 5, 10].map((factor) => factor * power).find((ms) => ms >= least)!;
    const ticks: number[] = [];
    for (let i = 0; i < this.#times.length; i += 2) {
      const [from, to] = this.#times.slice(i, i + 2);
      for (let time = origin + Math.ceil((from - origin) / gap) * gap; time < to; time += gap) {
        // The ticks on either side of a narrow fold may be too near each other.
        if (!ticks.length || this.place(time) - this.place(ticks.at(-1)!) > 0.99 * least * this.#perMs) {
          ticks.push(time);
        }
      }
    }
    return ticks;
  }
}
