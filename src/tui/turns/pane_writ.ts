import { runningOn } from "../../agent/reply/blocks.ts";
import type { Writ } from "../../agent/writ.ts";
import { type Task, TASK_INPUT } from "../../writs/agents/delegate.ts";
import { DELEGATION } from "../../writs/traits.ts";

/** `/pane`, for agents. `open` throws a `UserError` if there is no such agent or no room. */
export function paneWrit(open: (agentId: string, task: string) => void): Writ<Task> {
  return {
    verb: "pane",
    ...DELEGATION,
    delegates: true,
    offeredTo: (_, depth) => depth === 0,
    usage: "/pane <id> <task> - start an agent in a new pane that the user can watch; its reply comes in a later turn",
    help: `/pane <id> <task>
Opens a pane beside this one and returns at once. The task runs on to a line /endpane, or else to your next command. \
When the agent has answered, its reply arrives as a [PANE RESULT] message. It sees only the task. To wait for a reply, \
use /agent.`,
    input: {
      ...TASK_INPUT,
      description: "Start an agent in a new pane that the user can watch. Its reply comes in a later turn.",
    },
    block: () => runningOn("pane"),
    run({ id, task }) {
      if (!task.trim()) return "ERR: usage: /pane <id> <task>";
      open(id, task.trim());
      return `OK: ${id} is at work in a new pane. End your turn; its reply will come as a [PANE RESULT] message`;
    },
  };
}
