import type { AnyWrit, Writ } from "../agent/writ.ts";
import { COMMANDS, DELEGATION, LESSON, PAGES, TODO, WEB } from "./traits.ts";
import { unavailable } from "./unavailable.ts";

/** What an agent is told of each verb that its mode lacks. */
const ABSENT: readonly Writ[] = [
  unavailable("exec", "is off: this server has no sandbox", COMMANDS),
  unavailable("search", "is off: no search key is set; use /fetch on an address that you know", WEB),
  unavailable("browse", "is off: no MCP server named playwright is set up; use /fetch", PAGES),
  unavailable("mcp", "is off: no MCP server is set up"),
  unavailable("a2a", "is off: no remote agent is set up"),
  unavailable("pane", "works only in the terminal UI; use /agent", DELEGATION),
  unavailable("schedule", "works only on the server"),
  unavailable("todo", "works only on the server", TODO),
  unavailable("lesson", "works only on the server", LESSON),
];

/** Every verb of any mode, which is what an agent file may name as a capability. */
export const VERBS: readonly string[] = [
  ...["read", "list", "grep", "write", "edit", "fetch", "agent", "parallel", "mem", "advise", "skill", "more", "help"],
  ...ABSENT.map(({ verb }) => verb),
];

/** Completes a mode's writs, so that a verb of another mode is answered with an error and not taken for prose. */
export function withAbsentVerbs(writs: readonly AnyWrit[]): AnyWrit[] {
  return [...writs, ...ABSENT.filter((absent) => !writs.some(({ verb }) => verb === absent.verb))];
}
