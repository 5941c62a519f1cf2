// A conversation as a Markdown document.
import type { Conversation } from "./conversation.ts";
import type { Item, ToolItem } from "./items.ts";

/** A run of backticks that is longer than any in the text. */
function ticksFor(text: string, least: number): string {
  return "`".repeat((text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length + 1), least));
}

function fenced(text: string, language: string): string {
  const fence = ticksFor(text, 3);
  return `${fence}${language}\n${text}\n${fence}`;
}

function toolCall({ kind, tool, args, ok, result, diff }: ToolItem): string {
  const call = `${tool} ${args}`.trim();
  const ticks = ticksFor(call, 1);
  const space = ticks.length > 1 ? " " : "";
  const line = `${ok ? "✓" : "✗"} ${ticks}${space}${call}${space}${ticks}`;
  if (diff?.length) {
    const cut = diff.length - diff.lines.length;
    return `${line}\n\n${fenced([...diff.lines, ...cut ? [`… and ${cut} more lines`] : []].join("\n"), "diff")}`;
  }
  return result && (!ok || kind === "shell") ? `${line}\n\n${fenced(result, "text")}` : line;
}

function bodyOf(item: Item): string {
  if ("tool" in item) return toolCall(item);
  return item.kind === "notice" ? `_${item.text}_` : item.text.trimEnd();
}

/** Reasoning is left out. A delegated agent's work is quoted, one level for each delegation. */
export function toMarkdown({ title, sections }: Conversation): string {
  const parts = [`# ${title || "Conversation"}`];
  let heading = "";
  for (const item of sections.flatMap(({ items }) => items)) {
    const body = bodyOf(item);
    if (item.kind === "reasoning" || !body) continue;
    const isUsers = item.kind === "input" || item.kind === "shell";
    const quote = isUsers ? "" : "> ".repeat(item.streams.length);
    const own = isUsers ? "## You" : quote ? `${quote}**${item.agent}**` : `## ${item.agent}`;
    if (own !== heading) parts.push(own);
    heading = own;
    parts.push(body.replace(/^/gm, quote));
  }
  return `${parts.join("\n\n")}\n`;
}
