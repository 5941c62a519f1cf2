import type { AdvisorKind, RunEvent } from "../../agent/events.ts";
import { formatBytes } from "../../base/text.ts";

/** An event that gets a row of its own. */
export interface Note {
  title: string;
  text: string;
  tone: "plain" | "good" | "warn" | "bad";
  file?: { path: string; content: string };
}

const ADVISOR: Record<AdvisorKind, [string, Note["tone"]]> = {
  consult: ["advisor asked", "plain"],
  gate_continue: ["advisor passed it", "good"],
  gate_redirect: ["advisor sent it back", "warn"],
  gate_halt: ["advisor halted it", "bad"],
  gate_budget: ["advisor gave up", "bad"],
};

export function noteOf(event: RunEvent): Note | undefined {
  switch (event.type) {
    case "advisor": {
      const [title, tone] = ADVISOR[event.kind] ?? [`advisor: ${event.kind}`, "plain"];
      const text = [
        event.detail,
        event.malformed && "Its verdict could not be read.",
        event.preview && `On: ${event.preview}`,
      ];
      return { title, tone, text: text.filter(Boolean).join("\n\n") };
    }
    case "file":
      return { title: "file", tone: "plain", text: `${event.path} (${formatBytes(event.size)})`, file: event };
    case "steered":
      return { title: "steered", tone: "plain", text: event.message };
    case "resumed":
      return { title: "resumed", tone: "plain", text: `Attempt ${event.attempt}` };
    case "error":
      return { title: event.error_code ?? "warning", tone: event.error_code ? "bad" : "warn", text: event.message };
  }
}
