import { stripControls } from "../../base/controls.ts";
import { clipChars, formatBytes, oneLine } from "../../base/text.ts";
import type { AdvisorKind, RunEvent } from "../../agent/events.ts";

const [RED, GREEN, YELLOW, BLUE, MAGENTA, DIM, PLAIN] = [31, 32, 33, 34, 35, 2, 0];
const MAX_PARTIAL_LINE = 4096;

const ADVISOR_LABELS: Record<AdvisorKind, string> = {
  consult: "advise",
  gate_continue: "gate ✓",
  gate_redirect: "gate ↻",
  gate_halt: "gate ✗",
  gate_budget: "gate ⛔",
};

function describe(
  event: Exclude<RunEvent, { type: "text" | "reasoning" | "tool_output" }>,
): [colour: number, text: string] {
  switch (event.type) {
    case "request_received":
      return [BLUE, `request ${event.request_id}: ${event.message}`];
    case "stream_start":
      return [DIM, `start (depth ${event.depth})`];
    case "agent_start":
      return [DIM, "thinking"];
    case "token_usage":
      return [DIM, `${event.model} in:${event.input_tokens} out:${event.output_tokens}`];
    case "retry":
      return [YELLOW, `attempt ${event.attempt} on ${event.model} in ${event.wait_ms} ms`];
    case "tool_start":
      return [BLUE, `/${event.tool} ${event.args}`];
    case "tool_call":
      return [event.ok ? GREEN : RED, `${event.ok ? "✓" : "✗"} /${event.tool} (${event.duration_ms} ms)`];
    case "file":
      return [BLUE, `file ${event.path} (${formatBytes(event.size)})`];
    case "sub_agent_response":
      return [DIM, `replied: ${event.content}`];
    case "advisor":
      return [MAGENTA, `${ADVISOR_LABELS[event.kind]} ${event.detail ?? ""}`];
    case "escalation":
      return [RED, `escalation: ${event.reason}`];
    case "approval_required":
      return [YELLOW, `waiting for approval: /${event.tool} ${event.args}`];
    case "approval_resolved":
      return event.approved ? [GREEN, "approved"] : [RED, "declined"];
    case "steered":
      return [BLUE, `steered: ${event.message}`];
    case "resumed":
      return [YELLOW, `resumed (attempt ${event.attempt})`];
    case "stream_end":
      return [DIM, event.ok ? "end" : "end (failed)"];
    case "error":
      return [RED, `error: ${event.message}`];
    case "done":
      return [event.ok ? GREEN : RED, `done ${event.error_code ?? "ok"} in ${event.duration_ms} ms`];
  }
}

/** Renders one run's events for `--verbose`: a line for each event, and for each line of text. */
export function mirrorEvents(writeLine: (line: string) => void, useColour: boolean): (event: RunEvent) => void {
  const partialLines = new Map<number, string>();
  return (event) => {
    const print = (colour: number, text: string): void => {
      const line = stripControls("stream_id" in event ? `[${event.agent}#${event.stream_id}] ${text}` : text);
      writeLine(useColour && colour ? `\x1b[${colour}m${line}\x1b[0m` : line);
    };
    if ("stream_id" in event) {
      const pending = (partialLines.get(event.stream_id) ?? "") + (event.type === "text" ? event.delta : "");
      const lines = pending.split("\n");
      const keepsLast = event.type === "text" && lines.at(-1)!.length < MAX_PARTIAL_LINE;
      partialLines.set(event.stream_id, keepsLast ? lines.pop()! : "");
      for (const line of lines) if (line) print(PLAIN, line);
    }
    if (event.type === "text" || event.type === "reasoning" || event.type === "tool_output") return;
    const [colour, text] = describe(event);
    print(colour, clipChars(oneLine(text), 300));
  };
}
