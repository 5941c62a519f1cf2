import type { DoneEvent, ReceivedEvent, RunEvent, Totals } from "../../agent/events.ts";
import { type Span, Spans } from "../../runs/observers/traces/spans.ts";
import type { Approval } from "../api/types.ts";
import { type Note, noteOf } from "./notes.ts";

/** A row of the waterfall: a span with what was said in it, or a note of something that took no time. */
export interface Step {
  id: number;
  span: Omit<Span, "kind"> & { kind: Span["kind"] | "note" };
  parent?: Step;
  children: Step[];
  level: number;
  /** Tells the run's agents apart, in the order of their first appearance. */
  colour: number;
  /** A command's arguments, or the cause of a retry. */
  input: string;
  /** A reply, or a command's result. */
  output: string;
  reasoning: string;
  note?: Note;
  /** Of its own model call and all those below it. */
  totals?: Totals;
}

/** Everything that a run's events have told so far. */
export class RunTree {
  readonly steps: Step[] = [];
  readonly roots: Step[] = [];
  readonly approvals = new Map<string, Approval>();
  readonly agents = new Map<string, number>();
  received?: ReceivedEvent;
  done?: DoneEvent;
  /** Epoch milliseconds of the first event and of the latest. */
  start = 0;
  latest = 0;
  /** False for a log from before events had times. Only their order is then known. */
  isTimed = true;
  #bySpan = new Map<Span, Step>();
  #spans = new Spans({ onStart: (span) => this.#bySpan.set(span, this.#addStep(span, span.parent)) });

  add(event: RunEvent): void {
    this.isTimed &&= event.ts !== undefined;
    this.latest = Math.max(this.latest, event.ts ?? this.latest + 1);
    this.start ||= this.latest;
    const span = this.#spans.add(event, this.latest);
    const step = span && this.#bySpan.get(span);
    if (event.type === "request_received") this.received = event;
    if (event.type === "approval_required") this.approvals.set(event.approval_id, event);
    if (event.type === "approval_resolved") this.approvals.delete(event.approval_id);
    if (event.type === "done") {
      this.done = event;
      this.approvals.clear();
    }
    if (step) this.#fill(step, event);
    const note = noteOf(event);
    if (!note) return;
    const { latest: now } = this;
    const parent = span ?? this.#bySpan.keys().next().value;
    const at = { id: -1, kind: "note", name: note.title, agent: parent?.agent ?? "", start: now, end: now } as const;
    Object.assign(this.#addStep(at, parent), { note, input: note.text });
  }

  #addStep(span: Step["span"], within?: Span): Step {
    const parent = within && this.#bySpan.get(within);
    if (span.kind === "agent" && !this.agents.has(span.agent)) this.agents.set(span.agent, this.agents.size);
    const step: Step = {
      id: this.steps.length,
      span,
      parent,
      children: [],
      level: parent ? parent.level + 1 : 0,
      colour: this.agents.get(span.agent) ?? 0,
      input: "",
      output: "",
      reasoning: "",
    };
    this.steps.push(step);
    (parent?.children ?? this.roots).push(step);
    return step;
  }

  #fill(step: Step, event: RunEvent): void {
    switch (event.type) {
      case "text":
      case "tool_output":
        return void (step.output += event.delta);
      case "reasoning":
        return void (step.reasoning += event.delta);
      case "tool_start":
        return void (step.input = event.args);
      case "approval_required":
        return void (step.input = [event.args, event.body].filter(Boolean).join("\n"));
      case "tool_call":
        return void (step.output = event.result ?? "");
      case "sub_agent_response":
        return void (step.output = event.content);
      case "retry":
        step.input = event.cause ?? "";
        return withdraw(step.parent!, event.discard_chars);
      case "token_usage":
        for (let at: Step | undefined = step; at; at = at.parent) at.totals = plus(at.totals, event);
    }
  }
}

function plus(a: Totals | undefined, { input_tokens, output_tokens, cost_usd }: Totals): Totals {
  return {
    input_tokens: (a?.input_tokens ?? 0) + input_tokens,
    output_tokens: (a?.output_tokens ?? 0) + output_tokens,
    cost_usd: a?.cost_usd === null || cost_usd === null ? null : (a?.cost_usd ?? 0) + cost_usd,
  };
}

/** Takes back the end of an agent's text, as a `retry` asks. */
function withdraw(agent: Step, chars: number): void {
  for (let i = agent.children.length - 1; i >= 0 && chars > 0; i--) {
    const step = agent.children[i];
    if (step.span.kind !== "model") continue;
    const kept = Math.max(0, step.output.length - chars);
    chars -= step.output.length - kept;
    step.output = step.output.slice(0, kept);
  }
}

/** A step's name as it is shown. */
export function titleOf({ span: { kind, name } }: Step): string {
  const titles = { tool: `/${name}`, model: name || "model call", approval: "approval", backoff: "retry" };
  return kind === "agent" || kind === "note" ? name : titles[kind];
}
