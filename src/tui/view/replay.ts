import { WritParser } from "../../agent/reply/parser.ts";
import type { Message } from "../../models/types.ts";
import type { App } from "../app.ts";
import { INTERRUPTED, runtimeFor } from "../panes/conversation.ts";
import type { Pane } from "../panes/pane.ts";
import { clean } from "../terminal/cells.ts";
import { agentName, caution, dim } from "../terminal/style.ts";
import { titleFrom } from "../panes/title.ts";
import { Prose } from "./prose.ts";
import { printToolSummary } from "./turn_view.ts";

/** The heading of a result whose body reports a failure, or the line that ends a failed command's output. */
const FAILED_RESULT = /^\[\/.*\]\n(ERR|SKIPPED):|^\[(exit \d+|timed out.*)\]\n\[END EXEC\]/gm;
const SUMMARY_FRAME = /^\[(END )?CONVERSATION SUMMARY\]\n?/gm;
const NOTES = /^(\[NOTES from [^]*?\n\[END NOTES\]\s*)+/;

function replayMessages(app: App, pane: Pane, messages: readonly Message[]): void {
  const { transcript } = pane;
  const grammar = new Map(runtimeFor(app, pane).writs.map((writ) => [writ.verb, writ]));
  let [tools, failed] = [0, 0];
  const endTurn = (): void => {
    if (tools) printToolSummary(transcript, tools, Math.min(tools, failed));
    tools = failed = 0;
  };
  for (const { role, content } of messages) {
    if (role === "assistant") {
      const parser = new WritParser(grammar);
      const wasInterrupted = content.endsWith(INTERRUPTED);
      parser.push(wasInterrupted ? content.slice(0, -INTERRUPTED.length) : content);
      const { prose, calls } = parser.end();
      tools += calls.length;
      if (prose) transcript.gap();
      new Prose(transcript).push(prose);
      if (!calls.length) endTurn();
      if (wasInterrupted) transcript.print("[interrupted]", caution);
    } else if (tools && content.startsWith("[TOOL RESULTS]")) failed += content.match(FAILED_RESULT)?.length ?? 0;
    else if (content.startsWith("[CONVERSATION SUMMARY]")) {
      transcript.printHeading(dim("Earlier messages, summarised"));
      new Prose(transcript, `${dim("│")} `).push(content.replace(SUMMARY_FRAME, ""));
    } else {
      endTurn();
      // A page that the user fetched, and a pane's result, are shown by their headings, as they were at the time.
      const heading = /^\[TOOL RESULTS\]\n\[(\/.*)\]|^(\[PANE RESULT .*)/.exec(content);
      const typed = heading?.[1] ?? heading?.[2] ?? content.replace(NOTES, "");
      pane.title ||= titleFrom(typed);
      pane.echo(typed);
    }
  }
  endTurn();
}

/** Prints a restored pane's histories, with that of its current agent last. */
export function replay(app: App, pane: Pane): void {
  const histories = [...pane.histories].filter(([, { messages }]) => messages.length)
    .sort(([a], [b]) => Number(a === pane.agentId) - Number(b === pane.agentId));
  for (const [id, { messages }] of histories) {
    if (histories.length > 1 || id !== pane.agentId) {
      pane.transcript.gap();
      pane.transcript.printStyled(`${dim("Earlier, with")} ${agentName(clean(id))}`);
    }
    replayMessages(app, pane, messages);
  }
}
