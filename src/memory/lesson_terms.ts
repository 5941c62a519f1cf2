import type { IndexedLesson, LessonTerms, LessonTexts } from "../store/tasks/lessons.ts";
import { STOPWORDS } from "./english.ts";
import { fold, stem, wordsOf } from "./words.ts";

/** Only this much of a message is searched for a lesson's words. */
const MAX_MATCHED_CHARS = 50_000;

/** The stems of a text's telling words. */
function termsOf(text: string): Set<string> {
  return new Set(new Set(wordsOf(fold(text))).difference(STOPWORDS).values().map(stem));
}

/** Adds the terms of each text that is given. They are stored, so that no turn has to work them out. */
export function withTerms(texts: LessonTexts): IndexedLesson;
export function withTerms(texts: Partial<LessonTexts>): Partial<IndexedLesson>;
export function withTerms(texts: Partial<LessonTexts>): Partial<IndexedLesson> {
  const joined = (text?: string): string | undefined => text && [...termsOf(text)].join(" ");
  return { ...texts, signature_terms: joined(texts.signature), text_terms: joined(texts.lesson_text) };
}

/** The ids of the lessons that share a word with the message, best first. A signature's words count double. */
export function matchingLessons(lessons: readonly (LessonTerms & { id: number })[], message: string): number[] {
  const wanted = termsOf(message.slice(0, MAX_MATCHED_CHARS));
  const shared = (terms: string): number => terms.split(" ").filter((term) => wanted.has(term)).length;
  return lessons.map(({ id, signature_terms, text_terms }) => (
    { id, score: 2 * shared(signature_terms) + shared(text_terms) }
  )).filter(({ score }) => score).sort((a, b) => b.score - a.score).map(({ id }) => id);
}
