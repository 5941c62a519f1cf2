import type { AnyWrit } from "../../agent/writ.ts";
import { sharedPadName } from "../../store/memory/tenant_pads.ts";
import { adviseWrit } from "../agents/advise.ts";
import { agentWrit, parallelWrit } from "../agents/delegate.ts";
import { sandboxExecWrit } from "../shell/exec.ts";
import { helpWrit } from "../help.ts";
import { moreWrit } from "../more.ts";
import { lessonWrit } from "../tasks/lesson.ts";
import { memWrit } from "../memory/mem.ts";
import { graphForms, recentMemory } from "../memory/graph.ts";
import { openTodos } from "../tasks/preamble.ts";
import { scheduleWrit } from "../tasks/schedule.ts";
import type { TenantContext } from "./context.ts";
import { tenantFileWrits } from "../files/tenant.ts";
import { todoWrit } from "../tasks/todo.ts";
import { withAbsentVerbs } from "../verbs.ts";

/** The writs of one run on the server. None of them touches the host's own files or shell. */
export function tenantWrits(context: TenantContext, integrations: readonly AnyWrit[]): AnyWrit[] {
  const { pads, workspace, conversationId } = context;
  return withAbsentVerbs([
    ...tenantFileWrits(context),
    ...workspace ? [sandboxExecWrit(workspace)] : [],
    ...integrations,
    agentWrit,
    parallelWrit,
    memWrit({ own: (id) => pads.open(id), shared: pads.open(sharedPadName(conversationId)) }, graphForms(context)),
    todoWrit(context),
    lessonWrit(context),
    scheduleWrit(context),
    adviseWrit,
    moreWrit,
    helpWrit,
  ]);
}

export async function delegationContext(context: TenantContext): Promise<string> {
  return [await recentMemory(context), await openTodos(context)].filter(Boolean).join("\n");
}
