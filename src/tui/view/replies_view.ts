import type { AdvisorKind, AtDepth, TurnEvent } from "../../agent/events.ts";
import { clipChars, oneLine } from "../../base/text.ts";
import type { Pane } from "../panes/pane.ts";
import { agentName, COLOURS, dim } from "../terminal/style.ts";
import { Prose } from "./prose.ts";

const ADVISOR_LABELS: Partial<Record<AdvisorKind, string>> = {
  consult: "consult",
  gate_redirect: "redirect",
  gate_halt: "halt",
  gate_budget: "budget",
};

/** Prints what the agents of one turn write, as they write it. */
export class RepliesView {
  /** The reply that each stream is writing in its current round. */
  #replies = new Map<number, Prose>();

  /** The replies of any agent but `unnamedAgent` get a heading. */
  constructor(private pane: Pane, private unnamedAgent: string) {}

  show(event: TurnEvent): void {
    switch (event.type) {
      case "agent_start":
      case "tool_start":
      case "stream_end":
        this.#replies.delete(event.stream_id);
        break;
      case "text":
        this.#replyOf(event).push(event.delta);
        break;
      case "retry":
        this.#replies.get(event.stream_id)?.discard(event.discard_chars);
        break;
      case "advisor": {
        const label = ADVISOR_LABELS[event.kind];
        const detail = clipChars(oneLine(event.detail ?? ""), 200);
        if (label) this.pane.transcript.print(`[advisor ${label}: ${event.agent}] ${detail}`, COLOURS.purple);
        break;
      }
      case "error":
        this.pane.fail(event.message);
    }
  }

  showWritLine(at: AtDepth, line: string): void {
    this.#replyOf(at).pushWritLine(line);
  }

  #replyOf({ agent, stream_id, depth }: AtDepth): Prose {
    let reply = this.#replies.get(stream_id);
    if (reply) return reply;
    const { transcript } = this.pane;
    const indent = "  ".repeat(depth);
    transcript.gap();
    const heading = depth || agent !== this.unnamedAgent ? transcript.printStyled(agentName(agent), indent) : undefined;
    reply = new Prose(transcript, depth ? `${indent}${dim("│")} ` : "", heading);
    this.#replies.set(stream_id, reply);
    return reply;
  }
}
