import type { Message } from "./types.ts";

/**
 * A history that every provider accepts: well-formed text, no blank message, and alternating roles that start and
 * end on the user. Done on every request, because one bad message would otherwise kill a thread for good.
 */
export function repairHistory(messages: readonly Message[]): Message[] {
  const repaired: Message[] = [];
  for (const { role, content, images } of messages) {
    const isBlank = !/\S/.test(content);
    if (isBlank && !images?.length) continue;
    const text = isBlank ? "(image input)" : content.toWellFormed();
    const last = repaired.at(-1);
    if (last?.role === role) {
      last.content += `\n\n${text}`;
      if (images?.length) last.images = [...last.images ?? [], ...images];
    } else repaired.push({ role, content: text, ...(images?.length && { images }) });
  }
  if (repaired[0]?.role === "assistant") repaired.unshift({ role: "user", content: "(The conversation begins.)" });
  if (repaired.at(-1)?.role !== "user") repaired.push({ role: "user", content: "Continue." });
  return repaired;
}
