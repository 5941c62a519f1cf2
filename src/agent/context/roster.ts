import { clipChars, oneLine } from "../../base/text.ts";
import type { Agent, RosterEntry } from "../definition/agent.ts";
import { capabilityVerb } from "../definition/capabilities.ts";

/** The most that the roster adds to a prompt. `/help agents` lists those that do not fit. */
const MAX_ROSTER_CHARS = 6000;

/** The agents that `agent` may delegate to. */
export function colleaguesOf(agent: Agent, roster: readonly RosterEntry[]): RosterEntry[] {
  return roster.filter(({ id }) => id !== agent.id && id !== "index");
}

export function rosterLine({ id, role, capabilities = [] }: RosterEntry, roleChars = 100): string {
  const verbs = clipChars([...new Set(capabilities.map(capabilityVerb))].join(" "), 80) || "all";
  return `${id} [${verbs}]${role ? ` ${clipChars(oneLine(role), roleChars)}` : ""}`;
}

export function rosterSection(agent: Agent, roster: readonly RosterEntry[]): string {
  const others = colleaguesOf(agent, roster);
  if (!others.length) return "";
  let room = MAX_ROSTER_CHARS;
  const lines = others.map((entry) => rosterLine(entry)).filter((line) => (room -= line.length + 1) >= 0);
  const unlisted = others.length - lines.length;
  if (unlisted) lines.push(`… and ${unlisted} more: /help agents [word] lists them`);
  return `# Agents [what each may use]\n${lines.join("\n")}`;
}
