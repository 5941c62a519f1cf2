import type { InStream, RunEvent } from "../../agent/events.ts";
import { addUsage, noUsage } from "../../agent/meter.ts";
import type { Progress } from "../../agent/steps.ts";

interface OpenStream extends InStream {
  parent_stream_id?: number;
}

/** What a run's events add up to, whether they are taken as they happen or read from its log. */
export class RunState implements Progress {
  readonly totals = noUsage();
  readonly textLengths = new Map<number, number>();
  streams = 0;
  filesBytes = 0;
  /** How many steering messages the agent has read. */
  steered = 0;
  /** Each approval that has been asked for, with its stream for as long as it has no `approval_resolved`. */
  approvals?: Map<string, InStream | undefined>;
  #open: OpenStream[] = [];

  add(event: RunEvent): void {
    switch (event.type) {
      case "text":
        return this.#lengthen(event, event.delta.length);
      case "retry":
        return this.#lengthen(event, -event.discard_chars);
      case "token_usage":
        return addUsage(this.totals, event);
      case "file":
        this.filesBytes += event.size;
        return;
      case "steered":
        this.steered++;
        return;
      case "stream_start":
        this.streams = Math.max(this.streams, event.stream_id + 1);
        this.#open.push(event);
        return;
      case "stream_end":
        this.#open = this.#open.filter(({ stream_id }) => stream_id !== event.stream_id);
        return;
      case "approval_required":
        this.approvals ??= new Map();
        this.approvals.set(event.approval_id, { agent: event.agent, stream_id: event.stream_id });
        return;
      case "approval_resolved":
        this.approvals?.set(event.approval_id, undefined);
    }
  }

  #lengthen({ stream_id }: InStream, chars: number): void {
    this.textLengths.set(stream_id, (this.textLengths.get(stream_id) ?? 0) + chars);
  }

  /** A copy, which later events leave as it is. */
  get progress(): Progress {
    return { totals: { ...this.totals }, streams: this.streams, textLengths: new Map(this.textLengths) };
  }

  /** How many streams are open and are not waiting for one that they delegated to. */
  get busyStreams(): number {
    const parents = new Set(this.#open.map(({ parent_stream_id }) => parent_stream_id));
    return this.#open.filter(({ stream_id }) => !parents.has(stream_id)).length;
  }

  /** The events that close the streams that are still open, innermost first. */
  streamEnds(): RunEvent[] {
    return this.#open.toReversed().map(({ agent, stream_id }) => ({ type: "stream_end", agent, stream_id, ok: false }));
  }
}
