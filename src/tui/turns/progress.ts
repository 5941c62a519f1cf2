import type { InStream, TurnEvent } from "../../agent/events.ts";
import { type Activity, newActivity, type Pane } from "../panes/pane.ts";

/** Shows what a pane's own turn is doing, in the header and on the tool row. */
export class Progress {
  /** The open streams, in the order in which they started. */
  #streams: InStream[] = [];
  #activity: Activity;

  constructor(private pane: Pane) {
    this.#activity = pane.activity = newActivity("thinking…");
  }

  show(event: TurnEvent): void {
    switch (event.type) {
      case "stream_start":
        this.#streams.push(event);
        break;
      case "agent_start":
      case "text":
      case "reasoning":
        this.#setStatus(event, "thinking");
        break;
      case "retry":
        this.#setStatus(event, `attempt ${event.attempt}`);
        this.#activity.waitsUntil = performance.now() + event.wait_ms;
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

  /** The job that ran the turn may go on, as a plan does. */
  finish(): void {
    this.pane.activity = { ...newActivity("working…"), since: this.#activity.since };
  }

  #setStatus({ agent, stream_id }: InStream, doing: string): void {
    const isOwn = stream_id === 0 && agent === this.pane.conversation.agentId;
    this.#activity.status = `${isOwn ? "" : `${agent}: `}${doing}…`;
    this.#activity.waitsUntil = 0;
  }
}
