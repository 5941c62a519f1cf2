import { frame } from "../agent/dispatcher.ts";
import { type Lesson, Lessons, MAX_LESSONS_PER_AGENT } from "../store/lessons.ts";
import { Reminders } from "../store/reminders.ts";
import { lessonLine } from "./lesson.ts";
import type { TenantContext } from "./tenant_context.ts";
import { todoLines } from "./todo.ts";

const MAX_PITFALLS = 3;
/** Only this much of a message is searched for a lesson's words. */
const MAX_MATCHED_CHARS = 100_000;
const SHOWN_TODOS = { most: 30, chars: 200, onlyOpen: true };

const tellingWords = (text: string): Set<string> => new Set(text.toLowerCase().match(/[\p{L}\p{N}]+/gu));

/** Those that share most words with the message, a signature's counting double. Ties keep their order. */
function bestMatches(lessons: Lesson[], message: string): Lesson[] {
  const wanted = tellingWords(message.slice(0, MAX_MATCHED_CHARS));
  const shared = (text: string): number => tellingWords(text).intersection(wanted).size;
  return lessons.map((lesson) => ({ lesson, score: 2 * shared(lesson.signature) + shared(lesson.lesson_text) }))
    .filter(({ score }) => score).sort((a, b) => b.score - a.score).slice(0, MAX_PITFALLS).map(({ lesson }) => lesson);
}

async function pitfalls(lessons: Lessons, agentId: string, message: string): Promise<string> {
  const matches = bestMatches(await lessons.list(agentId, {}, MAX_LESSONS_PER_AGENT), message);
  for (const { id } of matches) await lessons.markSeen(id);
  return matches.map(lessonLine).join("\n");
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
