import type { EntryType } from "../store/memory/entries.ts";
import { namedDays } from "./dates.ts";
import { STOPWORDS } from "./english.ts";
import { fold, stem, wordsOf } from "./words.ts";

/** Each term costs a look-up in the index. Later ones are ignored. */
const MAX_TERMS = 64;

/** Words that are terms elsewhere, but here only shape the question: "what kind of", "may I". */
const FILLER = /\b(what|which) (?:kind|sort|type)s? of\b|\bmay (?=(?:i|we|you|he|she|it|they|be|have)\b)/g;

const CUES: readonly [EntryType[], RegExp][] = [
  [["user", "feedback"], /\b(favou?rite|prefers?|preference|likes|liked|loved?|hated?|enjoys?|dislike|wants|wanted)\b/],
  [["reference"], /\b((what|where|who)( is|['’]s)|how many|how much|url|address|endpoint|port)\b/],
  [["learning"], /\b(how (to|do|does)|why (is|does)|explain|tutorial|guide)\b/],
  [
    ["project"],
    /\b(when|before|after|since|until|first|earliest|latest|recent|recently|ago|yesterday|today|did|happened)\b/,
  ],
];

/** Search text, taken apart. Nothing in it is ever an operator. */
export interface Query {
  /** Distinct, in the order written. */
  terms: string[];
  /** Captures each of the terms in one of `Fields`. No term holds a character that is special in a pattern. */
  anyTerm: RegExp;
  /** Finds a query of several words whole, with or without its inner stopwords. */
  phrase?: RegExp;
  /** The types that its cue words point to. */
  intent: EntryType[];
  asksWhen: boolean;
}

export function parseQuery(text: string): Query {
  const folded = fold(text);
  // A stopword that is part of a compound, as in "to-do" or "go-live", is kept.
  const chunks = folded.replace(FILLER, "$1 ").split(/\s+/).map((chunk) => wordsOf(chunk));
  const isKept = (words: string[]): boolean => words.some((word) => words.length > 1 || !STOPWORDS.has(word));
  const hasKept = chunks.some(isKept);
  const kept = (hasKept ? chunks.filter(isKept) : chunks).flat();
  const span = hasKept ? chunks.slice(chunks.findIndex(isKept), chunks.findLastIndex(isKept) + 1).flat() : kept;
  const cues = text.toLowerCase().replace(/\s+/g, " ");
  const terms = [...new Set([...kept.map(stem), ...namedDays(folded)])].slice(0, MAX_TERMS);
  const phrases = [kept, span].map((phrase) => phrase.map(stem).join(" "));
  return {
    terms,
    anyTerm: new RegExp(` (${terms.join("|")})(?= )`, "g"),
    phrase: kept.length > 1 ? new RegExp(` (?:${phrases.join("|")}) `) : undefined,
    intent: CUES.flatMap(([types, cue]) => cue.test(cues) ? types : []),
    asksWhen: /^\W*(since )?when\b|\bhow long\b|\b(what|which) (date|day|month|year|time)\b/.test(cues),
  };
}
