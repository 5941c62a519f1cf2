import type { Writ } from "../agent/writ.ts";
import { lessonWrit } from "./lesson.ts";
import { scheduleWrit } from "./schedule.ts";
import type { TenantContext } from "./tenant_context.ts";
import { todoWrit } from "./todo.ts";

/** `/todo`, `/lesson` and `/schedule`. */
export function taskWrits(context: TenantContext): Writ[] {
  return [todoWrit(context), lessonWrit(context), scheduleWrit(context)];
}
