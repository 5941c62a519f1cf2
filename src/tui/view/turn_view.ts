import type { InStream, TurnEvent } from "../../agent/events.ts";
import { plural } from "../../base/text.ts";
import type { Activity, Pane } from "../panes/pane.ts";
import { clean } from "../terminal/cells.ts";
import { bad, dim, good } from "../terminal/style.ts";
import type { Transcript } from "../panes/transcript.ts";
import { RepliesView } from "./replies_view.ts";

export function printToolSummary(transcript: Transcript, tools: number, failed: number): void {
  const calls = plural(tools, "tool call");
  transcript.gap();
  transcript.printStyled(failed ? `${bad("✗")} ${dim(`${calls} (${failed} failed)`)}` : `${good("✓")} ${dim(calls)}`);
}

/** Shows a pane's own turn: its replies, and its progress in the header and on the tool row. */
export class TurnView {
  readonly replies: RepliesView;
  /** The open streams, in the order in which they started. */
  #streams: InStream[] = [];
  #activity: Activity;

  constructor(private pane: Pane) {
    this.replies = new RepliesView(pane, pane.agentId);
    this.#activity = pane.activity = { status: "thinking…", since: performance.now(), tools: 0, failed: 0 };
  }

  show(event: TurnEvent): void {
    this.replies.show(event);
    switch (event.type) {
      case "stream_start":
        this.#streams.push(event);
        break;
      case "agent_start":
      case "text":
        this.#setStatus(event, "thinking");
        break;
      case "retry":
        this.#setStatus(event, `attempt ${event.attempt} on ${event.model}`);
        break;
      case "tool_start":
        this.#activity.tools++;
        this.#setStatus(event, "working");
        break;
      case "tool_call":
        if (!event.ok) this.#activity.failed++;
        break;
      case "stream_end":
        this.#streams = this.#streams.filter(({ stream_id }) => stream_id !== event.stream_id);
        if (this.#streams.length) this.#setStatus(this.#streams.at(-1)!, "thinking");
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

  #setStatus({ agent, stream_id }: InStream, doing: string): void {
    const isOwn = stream_id === 0 && agent === this.pane.agentId;
    this.#activity.status = `${isOwn ? "" : `${agent}: `}${clean(doing)}…`;
  }
}
