import type { AdvisorKind, TurnEvent } from "../../agent/events.ts";
import { clipChars, oneLine, plural } from "../../base/text.ts";
import type { Activity, Pane } from "../pane.ts";
import { clean } from "../terminal/cells.ts";
import { agentName, bad, COLOURS, dim, good } from "../terminal/style.ts";
import type { Transcript } from "../transcript.ts";
import { Prose } from "./prose.ts";

const ADVISOR_LABELS: Partial<Record<AdvisorKind, string>> = {
  consult: "consult",
  gate_redirect: "redirect",
  gate_halt: "halt",
  gate_budget: "budget",
};

export function printToolSummary(transcript: Transcript, tools: number, failed: number): void {
  const calls = plural(tools, "tool call");
  transcript.gap();
  transcript.printStyled(failed ? `${bad("✗")} ${dim(`${calls} (${failed} failed)`)}` : `${good("✓")} ${dim(calls)}`);
}

const indent = (depth: number): string => "  ".repeat(depth);

/** Shows one turn's events in a pane. */
export class TurnView {
  /** The reply that each stream is writing in its current round. */
  #replies = new Map<number, Prose>();
  /** Every open stream's agent, in the order in which they started. */
  #agents = new Map<number, string>();
  #activity: Activity;

  constructor(private pane: Pane, private isVerbose: () => boolean) {
    this.#activity = pane.activity = { status: "thinking…", since: performance.now(), tools: 0, failed: 0 };
  }

  show(event: TurnEvent): void {
    const { transcript } = this.pane;
    switch (event.type) {
      case "stream_start":
        this.#agents.set(event.stream_id, event.agent);
        break;
      case "agent_start":
        this.#replies.delete(event.stream_id);
        this.#setStatus(event, "thinking");
        break;
      case "text":
        this.#replyOf(event).push(event.delta);
        this.#setStatus(event, "thinking");
        break;
      case "retry":
        if (event.discard_chars) this.#replies.get(event.stream_id)?.discard(event.discard_chars);
        this.#setStatus(event, `attempt ${event.attempt} on ${event.model}`);
        break;
      case "tool_start":
        this.#activity.tools++;
        this.#setStatus(event, "working");
        if (this.isVerbose()) transcript.print(`/${event.tool} ${event.args}`, COLOURS.teal, indent(event.depth));
        break;
      case "tool_call":
        if (!event.ok) this.#activity.failed++;
        break;
      case "advisor": {
        const label = ADVISOR_LABELS[event.kind];
        const detail = clipChars(oneLine(event.detail ?? ""), 200);
        if (label) transcript.print(`[advisor ${label}: ${event.agent}] ${detail}`, COLOURS.purple);
        break;
      }
      case "stream_end": {
        this.#replies.delete(event.stream_id);
        this.#agents.delete(event.stream_id);
        const [stream_id, agent] = [...this.#agents].at(-1) ?? [];
        if (agent) this.#setStatus({ agent, stream_id: stream_id! }, "thinking");
        break;
      }
      case "error":
        this.pane.fail(event.message);
    }
  }

  showCompaction(agentId: string, isActive: boolean): void {
    this.#activity.status = `${agentId}: ${isActive ? "compacting" : "thinking"}…`;
  }

  finish(): void {
    const { tools, failed } = this.#activity;
    if (tools) printToolSummary(this.pane.transcript, tools, failed);
    this.pane.activity = { ...this.#activity, status: "working…", tools: 0, failed: 0 };
  }

  #setStatus({ agent, stream_id }: { agent: string; stream_id: number }, doing: string): void {
    const isOwn = stream_id === 0 && agent === this.pane.agentId;
    this.#activity.status = `${isOwn ? "" : `${agent}: `}${clean(doing)}…`;
  }

  #replyOf({ agent, stream_id, depth }: { agent: string; stream_id: number; depth: number }): Prose {
    const { transcript, agentId } = this.pane;
    let reply = this.#replies.get(stream_id);
    if (reply) return reply;
    transcript.gap();
    const isNamed = depth > 0 || agent !== agentId;
    const heading = isNamed ? transcript.printStyled(agentName(agent), indent(depth)) : undefined;
    reply = new Prose(transcript, depth ? `${indent(depth)}${dim("│")} ` : "", heading);
    this.#replies.set(stream_id, reply);
    return reply;
  }
}
