import { frame } from "../../agent/dispatch/frames.ts";
import { matchingLessons } from "../../memory/lesson_terms.ts";
import { Lessons } from "../../store/tasks/lessons.ts";
import { Reminders } from "../../store/tasks/reminders.ts";
import { lessonLine } from "./lesson.ts";
import type { TenantContext } from "../tenant/context.ts";
import { todoLines } from "./todo.ts";

const MAX_PITFALLS = 3;
const SHOWN_TODOS = { most: 30, chars: 200, onlyOpen: true };

async function pitfalls(lessons: Lessons, agentId: string, message: string): Promise<string> {
  const ids = matchingLessons(await lessons.terms(agentId), message).slice(0, MAX_PITFALLS);
  const recalled = await Promise.all(ids.map((id) => lessons.recall(id)));
  return recalled.filter((lesson) => lesson !== undefined).map(lessonLine).join("\n");
}

const section = (name: string, body: string | false): string[] => body ? [frame(name, name, body)] : [];

/** What goes before a top-level message, or `""`. */
export async function preambleFor(context: TenantContext, agentId: string, message: string): Promise<string> {
  const { store, conversationId } = context;
  const { hasTodos, hasLessons } = await store.of(Reminders).kinds(conversationId, agentId);
  return [
    ...section("OPEN TODOS", hasTodos && await todoLines(context, SHOWN_TODOS)),
    ...section("KNOWN PITFALLS", hasLessons && await pitfalls(store.of(Lessons), agentId, message)),
  ].join("\n");
}

/** The open todos, as lines for a delegated agent, or `""`. */
export async function openTodos(context: TenantContext): Promise<string> {
  const lines = await todoLines(context, SHOWN_TODOS);
  return lines && `Open todos:\n${lines}`;
}
