import type { Writ } from "../agent/writ.ts";
import { sharedPadName } from "../store/tenant_pads.ts";
import { adviseWrit } from "./advise.ts";
import { agentWrit, parallelWrit } from "./delegate.ts";
import { execWrit } from "./exec.ts";
import { helpWrit } from "./help.ts";
import { lessonWrit } from "./lesson.ts";
import { memWrit } from "./mem.ts";
import { graphForms, recentMemory } from "./mem_graph.ts";
import { openTodos } from "./preamble.ts";
import { scheduleWrit } from "./schedule.ts";
import type { TenantContext } from "./tenant_context.ts";
import { tenantFileWrits } from "./tenant_files.ts";
import { todoWrit } from "./todo.ts";
import { withAbsentVerbs } from "./verbs.ts";

/** The writs of one run on the server. None of them touches the host's own files or shell. */
export function tenantWrits(context: TenantContext, outside: readonly Writ[]): Writ[] {
  const { pads, workspace, conversationId } = context;
  return withAbsentVerbs([
    ...tenantFileWrits(context),
    ...workspace ? [execWrit(workspace.shell)] : [],
    ...outside,
    agentWrit,
    parallelWrit,
    memWrit({ own: (id) => pads.open(id), shared: pads.open(sharedPadName(conversationId)) }, graphForms(context)),
    todoWrit(context),
    lessonWrit(context),
    scheduleWrit(context),
    adviseWrit,
    helpWrit,
  ]);
}

export async function delegationContext(context: TenantContext): Promise<string> {
  return [await recentMemory(context), await openTodos(context)].filter(Boolean).join("\n");
}
