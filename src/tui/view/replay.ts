import { byVerb } from "../../agent/dispatch/spelling.ts";
import type { Grammar } from "../../agent/reply/parser.ts";
import type { App } from "../app.ts";
import { sectionsFromHistories } from "../conversation/from_histories.ts";
import type { Pane } from "../panes/pane.ts";
import { runtimeFor } from "../turns/runtime.ts";
import { titleFrom } from "../turns/title.ts";
import { Printer } from "./printer.ts";

/** Prints a pane's conversation afresh, in place of all that the pane shows. */
export function replay(app: App, pane: Pane): void {
  const { conversation } = pane;
  conversation.fillSections(() => {
    const grammar: Grammar = byVerb(runtimeFor(app, pane).writs);
    // In those versions a /pane took one line.
    return sectionsFromHistories(conversation, new Map([...grammar, ["pane", {}]]));
  });
  pane.watch?.detach();
  pane.search = undefined;
  const asking = app.questions.shownIn(pane)?.blocks ?? [];
  pane.transcript.clear();
  for (const { items } of conversation.sections) {
    const printer = new Printer(pane, app.highlighter, conversation.agentId);
    for (const item of items) {
      if (item.kind === "input") conversation.title ||= titleFrom(item.text);
      printer.add(item);
    }
  }
  // A loop may be asking here.
  for (const block of asking) pane.transcript.add(block);
}
