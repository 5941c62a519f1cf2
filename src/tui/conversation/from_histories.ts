// Sessions from before version 3 kept only the histories. What they showed is worked out from those.
import { SUMMARY_HEAD } from "../../agent/history.ts";
import { type Grammar, WritParser } from "../../agent/reply/parser.ts";
import { gistOf } from "../../agent/dispatch/spelling.ts";
import { keepHeadAndTail } from "../../base/head_tail.ts";
import { KB } from "../../base/text.ts";
import type { Message } from "../../models/types.ts";
import type { Conversation } from "./conversation.ts";
import { addressed, type Item, type Section, type ToolItem } from "./items.ts";

/** Ends a reply that the user cut short. */
export const INTERRUPTED = "[interrupted by the user]";

const RESULT = /^\[\/(\w+).*\]\n([^]*?)\n?^\[END \1\]$/gim;
const FAILURE = /^(ERR|SKIPPED):|(^|\n)\[(exit \d+|timed out.*)\]$/;
const SUMMARY_FRAME = /^\[(END )?CONVERSATION SUMMARY\]\n?/gm;
const NOTES = /^(\[NOTES from [^]*?\n\[END NOTES\]\s*)+/;

function itemsOf(agent: string, messages: readonly Message[], grammar: Grammar): Item[] {
  const speaker = addressed(agent);
  const items: Item[] = [];
  let open: ToolItem[] = [];
  for (const { role, content } of messages) {
    if (role === "assistant") {
      const parser = new WritParser(grammar);
      const wasInterrupted = content.endsWith(INTERRUPTED);
      parser.push(wasInterrupted ? content.slice(0, -INTERRUPTED.length) : content);
      const { prose, calls } = parser.end();
      if (prose) items.push({ kind: "reply", ...speaker, text: prose });
      open = calls.map((call) => ({ kind: "tool", ...speaker, tool: call.verb, args: gistOf(call), result: "" }));
      items.push(...open);
      if (wasInterrupted) items.push({ kind: "notice", ...speaker, tone: "warning", text: "[interrupted]" });
    } else if (open.length && content.startsWith("[TOOL RESULTS]")) {
      for (const [, , body] of content.matchAll(RESULT)) {
        Object.assign(open.shift() ?? {}, { ok: !FAILURE.test(body), result: keepHeadAndTail(body, 2 * KB) });
      }
    } else if (content.startsWith(SUMMARY_HEAD)) {
      items.push({ kind: "summary", ...speaker, text: content.replace(SUMMARY_FRAME, "") });
    } else {
      // A page that the user fetched, and a pane's result, are shown by their headings, as they were at the time.
      const heading = /^\[TOOL RESULTS\]\n\[(\/.*)\]|^(\[PANE RESULT .*)/.exec(content);
      items.push({ kind: "input", text: heading?.[1] ?? heading?.[2] ?? content.replace(NOTES, "") });
    }
  }
  return items.map((item) => Object.freeze(item));
}

/** One section for each agent, with that of the current agent last. */
export function sectionsFromHistories({ histories, agentId }: Conversation, grammar: Grammar): Section[] {
  return [...histories].filter(([, { messages }]) => messages.length)
    .sort(([a], [b]) => Number(a === agentId) - Number(b === agentId))
    .map(([agent, { messages }], i) => ({ id: i + 1, items: itemsOf(agent, messages, grammar) }));
}
