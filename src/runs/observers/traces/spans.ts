// Turns a run's events into timed spans. Traces and the console's waterfall are both made from these.
import type { AtDepth, RunEvent, TokenUsage } from "../../../agent/events.ts";

export interface Span {
  /** Counts from 0 in the order of the events, so a replay of the log gives the same numbers. */
  id: number;
  /** `approval` is the wait for a person, and `backoff` the wait before a model is tried again. */
  kind: "agent" | "model" | "tool" | "approval" | "backoff";
  /** The agent's id, the model or the verb. An advisor's model is not known until its call ends. */
  name: string;
  agent: string;
  parent?: Span;
  /** Epoch milliseconds. */
  start: number;
  end?: number;
  /** When a model's first text or reasoning came. */
  firstOutput?: number;
  /** Why it failed, as a code with none of the run's text. */
  error?: string;
  usage?: TokenUsage;
}

export interface SpanListener {
  onStart?(span: Span): void;
  onEnd?(span: Span): void;
}

/** The open spans of one stream. An agent runs one command or one model call at a time. */
interface Open {
  agent: Span;
  tool?: Span;
  approval?: Span;
  model?: Span;
  /** The call that wrote this round's reply, whose text may be held back until after it has ended. */
  reply?: Span;
  /** When its latest span began or ended. A call that no event announces, such as an advisor's, began then. */
  since: number;
}

export class Spans {
  #streams = new Map<number, Open>();
  #count = 0;

  constructor(private listener: SpanListener) {}

  /** Takes the next event, which happened at `now`, and returns the span that it tells of. */
  add(event: RunEvent, now: number): Span | undefined {
    if (event.type === "done") this.endAll(now, event.error_code);
    if (event.type === "resumed") this.#streams.forEach((open) => this.#end(open, "model", now, "interrupted"));
    if (!("stream_id" in event)) return undefined;
    if (event.type === "stream_start") return this.#startStream(event, now);
    const open = this.#streams.get(event.stream_id);
    if (!open) return undefined;
    switch (event.type) {
      case "agent_start":
        this.#end(open, "model", now);
        return open.reply = open.model = this.#start(open, "model", event.model ?? "", now);
      case "text":
      case "reasoning":
        if (!open.reply || open.reply.error) open.reply = this.#model(open);
        if (open.model) open.model.firstOutput ??= now;
        return open.reply;
      case "token_usage":
        Object.assign(this.#model(open), { name: event.model, usage: event });
        return this.#end(open, "model", now);
      case "retry":
        return this.#retry(open, event, now);
      case "tool_start":
        this.#end(open, "model", now);
        return open.tool = this.#start(open, "tool", event.tool, now);
      case "approval_required":
        return open.approval = this.#start(open, "approval", event.tool, now);
      case "approval_resolved":
        return this.#end(open, "approval", now, event.approved ? undefined : "declined");
      case "tool_call":
        this.#end(open, "model", now, event.ok ? undefined : "failed");
        this.#end(open, "approval", now, "failed");
        return this.#end(open, "tool", now, event.ok ? undefined : "failed");
      case "stream_end":
        return this.#endStream(event.stream_id, now, event.ok ? undefined : "failed");
      default:
        return open.tool ?? open.agent;
    }
  }

  /** Ends whatever is open, innermost first. */
  endAll(now: number, error?: string): void {
    for (const id of [...this.#streams.keys()].reverse()) this.#endStream(id, now, error);
  }

  #startStream(
    { agent, stream_id, depth, parent_stream_id }: AtDepth & { parent_stream_id?: number },
    now: number,
  ): Span {
    // Older logs name no parent. There it is taken to be the latest stream that is running a command a level up.
    const caller = depth === 0 ? undefined : this.#streams.get(parent_stream_id ?? -1) ??
      [...this.#streams.values()].findLast((open) => open.tool && levelOf(open.agent) === depth - 1);
    const parent = caller?.tool ?? caller?.agent;
    const span: Span = { id: this.#count++, kind: "agent", name: agent, agent, parent, start: now };
    this.#streams.set(stream_id, { agent: span, since: now });
    this.listener.onStart?.(span);
    return span;
  }

  #endStream(id: number, now: number, error?: string): Span | undefined {
    const open = this.#streams.get(id)!;
    this.#streams.delete(id);
    this.#end(open, "model", now, error);
    this.#end(open, "approval", now, error);
    this.#end(open, "tool", now, error);
    return this.#finish(open.agent, now, error);
  }

  /** The attempt that failed may already have ended, if its tokens were reported. The next starts after the wait. */
  #retry(open: Open, { model, attempt, wait_ms }: Extract<RunEvent, { type: "retry" }>, now: number): Span {
    // The first attempt at a model is a fallback from another.
    if (open.model && attempt > 1) open.model.name = model;
    this.#end(open, "model", now, "retried");
    const wait = this.#start(open, "backoff", model, now);
    this.#finish(wait, now + wait_ms);
    open.model = this.#start(open, "model", model, now + wait_ms);
    if (!open.tool) open.reply = open.model;
    return wait;
  }

  #model(open: Open): Span {
    return open.model ??= this.#start(open, "model", "", open.since);
  }

  #start(open: Open, kind: Span["kind"], name: string, start: number): Span {
    const span: Span = {
      id: this.#count++,
      kind,
      name,
      agent: open.agent.agent,
      parent: open.tool ?? open.agent,
      start,
    };
    open.since = start;
    this.listener.onStart?.(span);
    return span;
  }

  #end(open: Open, slot: "model" | "tool" | "approval", now: number, error?: string): Span | undefined {
    const span = open[slot];
    if (!span) return undefined;
    open[slot] = undefined;
    open.since = now;
    return this.#finish(span, now, error);
  }

  #finish(span: Span, end: number, error?: string): Span {
    // A cancel can come before the end of a wait, and two servers' clocks can differ.
    span.start = Math.min(span.start, end);
    span.end = end;
    span.error = error;
    this.listener.onEnd?.(span);
    return span;
  }
}

/** How many agents stand above this span. */
function levelOf({ parent }: Span): number {
  return parent ? levelOf(parent) + Number(parent.kind === "agent") : 0;
}
